"""One continuous stream of an Open Ephys binary recording, from before or after GUI 0.6."""

import contextlib
import json
import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.formats import checksums
from nefil.formats.continuity import require_continuous
from nefil.formats.layouts import Interleaved
from nefil.formats.npy_header import read_npy_header
from nefil.formats.options import Options
from nefil.formats.source import Source, cut_off_notes
from nefil.formats.text import read_text
from nefil.formats.voltage import microvolts_per

_HEADER = "structure.oebin"
_DATA = "continuous.dat"
_LIMIT_BYTES = 32 << 20
# The deepest start is a run folder: recording/<node>/<experiment>/<recording>/.
_LEVELS_BELOW = 4
_NOT_ELECTRODE = re.compile(r"(?<![A-Za-z])(ADC|AUX|SYNC)(?![A-Za-z])")

_Entry = dict[str, Any]


def claims(path: Path) -> bool:
    return bool(_headers(path))


def _headers(path: Path) -> list[Path]:
    if path.is_dir():
        for depth in range(_LEVELS_BELOW + 1):
            if found := sorted(path.glob("*/" * depth + _HEADER)):
                return found
    elif path.suffix.lower() == ".oebin":
        return [path]
    elif path.name != _DATA:
        return []
    for folder in (path.resolve(), *path.resolve().parents)[:3]:
        if folder.name == "continuous" and (folder.parent / _HEADER).is_file():
            return [folder.parent / _HEADER]
    return []


def open_open_ephys(path: Path, options: Options) -> Source:
    header, *others = _headers(path)
    if others:
        raise InputError(
            f"{path}: the folder holds {len(others) + 1} recordings. Give one of them: "
            + _listing([file.parent for file in (header, *others)])
        )
    folder, stream = _choose_stream(path, header)
    channels = _entries(header, stream, "channels")
    if "num_channels" in stream and _number(header, stream, "num_channels") != len(channels):
        raise InputError(
            f"{header}: num_channels is {stream['num_channels']!r}, "
            f"but {len(channels)} channels are listed. The two must be equal."
        )
    columns = [index for index, channel in enumerate(channels) if _is_electrode(channel)]
    columns = columns or list(range(len(channels)))
    scales_uv = [_scale_uv(header, channels[index]) for index in columns]
    rate_hz = _number(header, stream, "sample_rate")
    notes = _check_checksums(header, folder, stream, options)
    if not options.allow_gaps:
        _check_sample_numbers(folder)
    layout = Interleaved.to_end(folder / _DATA, np.dtype("<i2"), len(channels))
    notes += cut_off_notes(layout.path, layout.spare_bytes)
    numbers = None
    if stream.get("source_processor_name") == "nefil":
        numbers = _own_numbers([channels[index] for index in columns])
        notes += _filled_gaps(header)
    return Source(
        path,
        "Open Ephys binary",
        layout,
        rate_hz,
        scales_uv,
        columns=columns,
        numbers=numbers,
        notes=notes,
    )


def _check_checksums(header: Path, folder: Path, stream: _Entry, options: Options) -> list[str]:
    """An audit, which allows gaps, is told of damage and goes on to find it."""
    if not (file := folder / checksums.NAME).is_file():
        return []
    scales = [_number(header, channel, "bit_volts") for channel in stream["channels"]]
    stated = checksums.header_crc(_number(header, stream, "sample_rate"), scales)
    damage, unchecked_from = checksums.judge(file, folder / _DATA, 2 * len(scales), stated)
    if damage and not options.allow_gaps:
        raise InputError(
            f"{folder}: the recording is damaged: {damage}. Copy it again, or run its scenario "
            f"again. If you changed it on purpose, delete its {checksums.NAME}."
        )
    if damage:
        return [f"The recording is damaged, or was changed: {damage}."]
    if unchecked_from is None:
        return []
    return [f"The recording was not closed, so from sample {unchecked_from:,} it has no checksum."]


def _own_numbers(channels: list[_Entry]) -> list[int] | None:
    """A run names its channels by their numbers on the chip."""
    names = [re.fullmatch(r"CH([0-9]{1,5})", str(each.get("channel_name"))) for each in channels]
    numbers = [int(name[1]) for name in names if name]
    return numbers if len(numbers) == len(names) and numbers == sorted(set(numbers)) else None


def _filled_gaps(header: Path) -> list[str]:
    """A run lists them in its result, and its sample numbers do not show them."""
    with contextlib.suppress(InputError, ValueError, LookupError, TypeError, RecursionError):
        result = header.resolve().parents[_LEVELS_BELOW] / "result.json"
        gaps = json.loads(read_text(result, _LIMIT_BYTES))["gaps"] if result.is_file() else []
        return [
            f"{sum(gap['count'] for gap in gaps):,} samples of the recording were lost and filled "
            f"in, the first at sample {gaps[0]['first_sample']:,}: see its result.json."
        ]
    return []


def _choose_stream(path: Path, header: Path) -> tuple[Path, _Entry]:
    text = read_text(header, _LIMIT_BYTES)
    try:
        structure = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{header}: not valid JSON: {error}.") from None
    listed = {}
    for stream in _entries(header, structure, "continuous"):
        name = str(stream.get("folder_name", "")).replace("\\", "/")
        listed[header.parent / "continuous" / name] = stream
    present = [folder for folder in listed if (folder / _DATA).is_file()]
    given = path.resolve().parent if path.name == _DATA else path.resolve()
    if given.parent == (header.parent / "continuous").resolve():
        present = [folder for folder in present if folder.resolve() == given]
        if not present:
            raise InputError(f"{path}: this stream has no {_DATA}, or {_HEADER} does not list it.")
    if not present:
        raise InputError(
            f"{header}: no stream that it lists has a {_DATA}. Looked in: {_listing(list(listed))}"
        )
    chosen = [folder for folder in present if folder.name.endswith("signal")] or present
    if len(chosen) > 1:
        raise InputError(
            f"{path}: the recording has {len(chosen)} streams. Give the folder of one: "
            + _listing(chosen)
        )
    return chosen[0], listed[chosen[0]]


def _listing(folders: list[Path]) -> str:
    return ", ".join(map(str, folders[:6])) + (" and more." if folders[6:] else ".")


def _entries(header: Path, parent: object, key: str) -> list[_Entry]:
    entries = parent.get(key) if isinstance(parent, dict) else None
    if isinstance(entries, list) and entries and all(isinstance(e, dict) for e in entries):
        return entries
    raise InputError(f"{header}: {key!r} must be a list of one or more objects.")


def _number(header: Path, entry: _Entry, key: str) -> float:
    try:
        number = float(str(entry.get(key)))
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise InputError(f"{header}: {key!r} must be a number above 0, not {entry.get(key)!r}.")
    return number


def _is_electrode(channel: _Entry) -> bool:
    named_otherwise = _NOT_ELECTRODE.search(str(channel.get("channel_name", "")))
    return channel.get("type") not in (1, 2) and not named_otherwise


def _scale_uv(header: Path, channel: _Entry) -> float:
    unit = str(channel.get("units") or ("uV" if _is_electrode(channel) else "V")).strip()
    unit_uv = microvolts_per(unit)
    if unit_uv is None:
        raise InputError(
            f"{header}: channel {channel.get('channel_name')!r} is in {unit!r}. "
            "Its units must be uV, mV or V."
        )
    return _number(header, channel, "bit_volts") * unit_uv


def _check_sample_numbers(folder: Path) -> None:
    # Before 0.6 the numbers were in timestamps.npy, which now holds seconds.
    for file in (folder / "sample_numbers.npy", folder / "timestamps.npy"):
        if file.is_file() and file.stat().st_size:
            header = read_npy_header(file)
            if header.dtype.kind in "iu":
                # After a crash the header's length is stale, so go by the file's.
                counter = Interleaved.to_end(file, header.dtype, 1, header.size_bytes)
                require_continuous(file, counter)
            return
