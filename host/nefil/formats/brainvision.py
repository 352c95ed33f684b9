"""The voltage channels of a BrainVision recording.

neo is not used: it drops the header's resolution when the samples are floats.
"""

from pathlib import Path, PureWindowsPath

import numpy as np

from nefil.errors import InputError
from nefil.formats.brainvision_text import BrainVisionText
from nefil.formats.layouts import Interleaved, Layout, Planar
from nefil.formats.options import Options
from nefil.formats.source import Source, cut_off_notes
from nefil.formats.voltage import microvolts_per

_COMMON, _BINARY, _CHANNELS = "Common Infos", "Binary Infos", "Channel Infos"
_TYPES = {"INT_16": "i2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}


def claims(path: Path) -> bool:
    suffix = path.suffix.lower()
    beside_header = suffix in (".dat", ".vmrk") and _header_file(path).is_file()
    return path.is_file() and (suffix in (".vhdr", ".eeg") or beside_header)


def _header_file(path: Path) -> Path:
    if path.suffix.lower() == ".vhdr":
        return path
    capitals = path.with_suffix(".VHDR")
    return capitals if path.suffix.isupper() and capitals.is_file() else path.with_suffix(".vhdr")


def open_brainvision(path: Path, options: Options) -> Source:
    file = _header_file(path)
    if not file.is_file():
        raise InputError(f"{path}: its BrainVision header, {file.name}, is not beside it.")
    header = BrainVisionText(file)
    if not header.section(_COMMON):
        raise InputError(f"{file}: not a BrainVision header: it has no [{_COMMON}] section.")
    header.choice(_COMMON, "DataFormat", ["BINARY"], "BINARY")
    header.choice(_COMMON, "DataType", ["TIMEDOMAIN"], "TIMEDOMAIN")
    header.choice(_COMMON, "SegmentationType", ["NOTSEGMENTED"], "NOTSEGMENTED")
    interval_us = header.number("SamplingInterval", header.text(_COMMON, "SamplingInterval"))
    channels = header.count(_COMMON, "NumberOfChannels")
    scales_uv = _scales_uv(header, channels)
    data = _named_file(header, "DataFile", ".eeg")
    if not data.is_file():
        raise InputError(f"{file}: its data file, {data.name}, is not beside it.")
    if path.suffix.lower() in (".eeg", ".dat") and not data.samefile(path):
        raise InputError(f"{path}: {file.name} describes {data.name} instead. Mend its DataFile.")
    if not options.allow_gaps:
        _require_one_segment(_named_file(header, "MarkerFile", ".vmrk"))
    layout, notes = _layout(header, data, channels)
    columns, scales = list(scales_uv), list(scales_uv.values())
    return Source(
        path, "BrainVision", layout, 1e6 / interval_us, scales, columns=columns, notes=notes
    )


def _named_file(header: BrainVisionText, key: str, suffix: str) -> Path:
    name = header.text(_COMMON, key, f"$b{suffix}").strip('"').replace("$b", header.path.stem)
    named = header.path.parent / PureWindowsPath(name).name
    # Renaming the three files leaves the old names in the header.
    renamed = header.path.with_suffix(named.suffix or suffix)
    return renamed if not named.is_file() and renamed.is_file() else named


def _scales_uv(header: BrainVisionText, channels: int) -> dict[int, float]:
    """The scale of each stored column that is a voltage."""
    if (listed := len(header.section(_CHANNELS))) != channels:
        raise InputError(
            f"{header.path}: NumberOfChannels is {channels}, but [{_CHANNELS}] lists {listed}. "
            "The two must be equal."
        )
    scales_uv = {}
    for column in range(channels):
        key = f"Ch{column + 1}"
        line = header.text(_CHANNELS, key)
        resolution, unit = [*map(str.strip, line.split(",")), "", "", ""][2:4]
        unit_uv = microvolts_per(unit or "uV")
        if unit_uv is not None and "," in line:
            scales_uv[column] = unit_uv * header.number(f"{key}'s resolution", resolution or "1")
        elif "," not in line or unit[0].isdigit() or "v" in unit.lower():
            raise InputError(
                f"{header.path}: cannot tell the scale of {key}={line}. "
                f"Write name, reference, resolution and unit, as in {key}=Fp1,,0.1,µV."
            )
    if not scales_uv:
        raise InputError(f"{header.path}: no channel is a voltage.")
    return scales_uv


def _layout(header: BrainVisionText, data: Path, channels: int) -> tuple[Layout, list[str]]:
    big_endian = header.choice(_BINARY, "UseBigEndianOrder", ["NO", "YES"], "NO") == "YES"
    kind = _TYPES[header.choice(_BINARY, "BinaryFormat", list(_TYPES))]
    dtype = np.dtype((">" if big_endian else "<") + kind)
    order = header.choice(_COMMON, "DataOrientation", ["MULTIPLEXED", "VECTORIZED"])
    offset_bytes = header.count(_BINARY, "DataOffset", "0")
    size_bytes = data.stat().st_size - offset_bytes - header.count(_BINARY, "TrailerSize", "0")
    samples, spare_bytes = divmod(size_bytes, channels * dtype.itemsize)
    stated = header.count(_COMMON, "DataPoints", "0") or samples
    if order == "MULTIPLEXED":
        notes = cut_off_notes(data, spare_bytes)
        if stated != samples:
            notes = [
                f"{data.name} holds {samples:,} samples and its header states {stated:,}. "
                f"The first {min(samples, stated):,} were read."
            ]
        return Interleaved(data, dtype, min(samples, stated), channels, offset_bytes), notes
    if spare_bytes or stated != samples:
        raise InputError(
            f"{data}: the file is cut off or its header is wrong: its size does not fit "
            f"{channels} channels of {stated} samples, stored one after the other."
        )
    return Planar.in_one_file(data, dtype, samples, channels, offset_bytes), []


def _require_one_segment(markers: Path) -> None:
    if not markers.is_file():
        return
    for line in BrainVisionText(markers).section("Marker Infos").values():
        kind, _, position = [*map(str.strip, line.split(",")), "", ""][:3]
        if kind.lower() == "new segment" and position.isdecimal() and int(position) > 1:
            raise InputError(
                f"{markers}: the recording has a gap: a new segment starts at sample "
                f"{int(position) - 1}. Export one continuous segment."
            )
