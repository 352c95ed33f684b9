"""Interleaved little-endian int16 with no header."""

import re
from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.layouts import Interleaved
from nefil.formats.options import CHANNELS, RATE, Options
from nefil.formats.plausible import refuse_wrapped
from nefil.formats.source import Source

_TEXT = re.compile(rb"(?=.*[0-9][\s,;])[\s -~]{16,}", re.DOTALL)


def claims(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in (".dat", ".bin", ".raw", ".i16")


def open_raw(path: Path, options: Options) -> Source:
    if options.rate_hz is None or options.channels is None:
        needed = ((RATE, options.rate_hz), (CHANNELS, options.channels))
        missing = " and ".join(name for name, value in needed if value is None)
        raise InputError(f"{path}: raw int16 has no header. Give {missing}.")
    with path.open("rb") as file:
        if _TEXT.fullmatch(file.read(4096)):
            raise InputError(
                f"{path}: this is text, not raw int16. Name it .csv to have it read as a table."
            )
    size_bytes, frame_bytes = path.stat().st_size, 2 * options.channels
    if size_bytes % frame_bytes:
        raise InputError(
            f"{path}: its {size_bytes} bytes are not whole frames of {options.channels} int16 "
            f"channels. Either {CHANNELS} is wrong, or the last frame is cut off: "
            f"then remove the last {size_bytes % frame_bytes} bytes."
        )
    layout = Interleaved.to_end(path, np.dtype("<i2"), options.channels)
    source = Source(path, "raw int16", layout, options.rate_hz, options.scale_uv or 1.0)
    refuse_wrapped(source)
    return source
