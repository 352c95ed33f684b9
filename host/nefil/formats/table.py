"""The formats that can be read. To add one, write its module and give it a row."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from nefil.errors import InputError
from nefil.formats import brainvision, delimited, intan, npy, open_ephys, raw
from nefil.formats.options import Options
from nefil.formats.source import Source
from nefil.lab import readers


class Format(NamedTuple):
    description: str
    claims: Callable[[Path], bool]
    open: Callable[[Path, Options], Source]


# The first to claim a path reads it. Raw comes last, as a .dat may have a header beside it.
FORMATS = (
    Format("Intan (.rhd, .rhs)", intan.claims, intan.open_intan),
    Format(
        "Open Ephys binary (a folder with a structure.oebin in or below it)",
        open_ephys.claims,
        open_ephys.open_open_ephys,
    ),
    Format("BrainVision (.vhdr)", brainvision.claims, brainvision.open_brainvision),
    Format("NumPy (.npy)", npy.claims, npy.open_npy),
    Format("a table (.csv, .tsv, .txt)", delimited.claims, delimited.open_delimited),
    Format(readers.DESCRIPTION, readers.claims, readers.open_recording),
    Format("raw int16 (.dat, .bin, .raw, .i16)", raw.claims, raw.open_raw),
)


def open_source(
    path: Path,
    *,
    rate_hz: float | None = None,
    channels: int | None = None,
    scale_uv: float | None = None,
    allow_gaps: bool = False,
) -> Source:
    """Open a recording. The options supply what its header lacks, and may not contradict it."""
    options = Options(rate_hz, channels, scale_uv, allow_gaps)
    try:
        source = _format_of(path).open(path, options)
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror}.") from None
    options.check_against(source)
    return source


def lacks_header(path: Path) -> bool:
    """Whether the file states neither its rate nor its scale."""
    return _format_of(path).open in (npy.open_npy, raw.open_raw)


def _format_of(path: Path) -> Format:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder.")
    if not path.is_dir() and not path.is_file():
        raise InputError(f"{path}: a pipe or device cannot be replayed. Save it to a file first.")
    if path.is_file() and path.stat().st_size == 0:
        raise InputError(f"{path}: the file is empty.")
    for candidate in FORMATS:
        if candidate.claims(path):
            return candidate
    known = "; ".join(candidate.description for candidate in FORMATS)
    if path.is_dir():
        raise InputError(f"{path}: this folder is not a recording. Give one of: {known}.")
    raise InputError(f"{path}: unknown recording format. Give one of: {known}.")
