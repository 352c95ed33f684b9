"""The amplifier channels of an Intan .rhd or .rhs recording, in any of its three layouts.

neo parses the header. Its sample reader is not used: it maps the whole file, loads every
timestamp, and fails on a cut-off last block.
"""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nefil.errors import InputError
from nefil.formats.continuity import require_continuous
from nefil.formats.layouts import Interleaved, Planar, Records
from nefil.formats.options import CHANNELS, RATE, Options
from nefil.formats.source import Source, cut_off_notes

_MAGIC_RHD = (0xC6912702).to_bytes(4, "little")
_MAGIC_RHS = (0xD69127AC).to_bytes(4, "little")
_STEP_UV = 0.195
_AMPLIFIER = 0
_INT16 = np.dtype("<i2")


class _Header(NamedTuple):
    rate_hz: float
    names: list[str]
    record: np.dtype
    size_bytes: int


def claims(path: Path) -> bool:
    return _header_file(path) is not None


def _header_file(path: Path) -> Path | None:
    if path.is_dir():
        folder = path
    elif path.suffix.lower() in (".rhd", ".rhs"):
        return path
    elif path.name == "amplifier.dat":
        folder = path.parent
    else:
        return None
    return next(filter(Path.is_file, (folder / "info.rhd", folder / "info.rhs")), None)


def open_intan(path: Path, options: Options) -> Source:
    file = _header_file(path) or path
    header = _read_header(file)
    count, spare_bytes = divmod(file.stat().st_size - header.size_bytes, header.record.itemsize)
    if count == 0 and file.stem.lower() == "info":
        beside = _files_beside(file, header.names, options.allow_gaps)
        notes = []
        if isinstance(beside, Interleaved):
            notes = cut_off_notes(beside.path, beside.spare_bytes)
        elif len({plane.stat().st_size for plane, _ in beside.planes}) > 1:
            notes = [f"The channels of {file.name} differ in length, and end with the shortest."]
        return Source(path, "Intan", beside, header.rate_hz, _STEP_UV, notes=notes)
    counter = Records(file, header.record, "time", count, header.size_bytes)
    if not options.allow_gaps:
        require_continuous(path, counter, width=len(header.names))
    layout = Records(file, header.record, "amplifier", count, header.size_bytes)
    notes = cut_off_notes(file, spare_bytes)
    return Source(path, "Intan", layout, header.rate_hz, _STEP_UV, zero=32768, notes=notes)


def _read_header(path: Path) -> _Header:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic not in (_MAGIC_RHD, _MAGIC_RHS):
        raise InputError(
            f"{path}: not an Intan file: it does not start with the RHD or RHS magic number. "
            f"If it holds plain int16 samples, name it .dat and give {RATE} and {CHANNELS}."
        )
    from neo.rawio.intanrawio import read_rhd, read_rhs

    parse = read_rhd if magic == _MAGIC_RHD else read_rhs
    try:
        with warnings.catch_warnings(action="ignore"):
            info, channels, fields, size_bytes, length, *_ = parse(path, "header-attached")
        record_bytes = np.dtype(fields).itemsize
    except Exception as error:  # neo raises whatever a damaged field happens to cause
        raise InputError(f"{path}: the Intan header is cut off or damaged.") from error
    names = [each["native_channel_name"] for each in channels if each["signal_type"] == _AMPLIFIER]
    if not names:
        raise InputError(f"{path}: the recording has no amplifier channels.")
    record = np.dtype(
        {
            "names": ["time", "amplifier"],
            "formats": [("<i4", (1, length)), ("<u2", (len(names), length))],
            "itemsize": record_bytes,
        }
    )
    return _Header(float(info["sampling_rate"]), names, record, size_bytes)


def _files_beside(info: Path, names: list[str], allow_gaps: bool) -> Interleaved | Planar:
    """The signed samples of the layouts "one file per signal type" and "one file per channel"."""
    if not allow_gaps and (time := info.with_name("time.dat")).is_file():
        require_continuous(time, Interleaved.to_end(time, np.dtype("<i4"), 1))
    if (joint := info.with_name("amplifier.dat")).is_file():
        return Interleaved.to_end(joint, _INT16, len(names))
    files = [info.parent / f"amp-{name}.dat" for name in names]
    for file in files:
        if not file.is_file():
            raise InputError(
                f"{info}: this is only a header, and neither amplifier.dat nor {file.name} "
                "is beside it. Keep the recording's files in one folder."
            )
    samples = min(file.stat().st_size for file in files) // _INT16.itemsize
    return Planar([(file, 0) for file in files], _INT16, samples)
