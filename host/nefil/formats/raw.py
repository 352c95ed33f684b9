"""Interleaved little-endian int16 with no header."""

import re
from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.layouts import Interleaved, blocks
from nefil.formats.options import CHANNELS, RATE, Options
from nefil.formats.source import Source

_NEAR_RAIL = 24576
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
                f"{path}: this is text, not raw int16. Save the numbers with numpy.save as .npy."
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
    if _looks_unsigned(layout.read(*next(blocks(layout)))):
        raise InputError(
            f"{path}: the samples leap between the two ends of the int16 range, as unsigned "
            "samples centred on 32768 do. Subtract 32768 and save them as int16."
        )
    return source


def _looks_unsigned(codes: np.ndarray) -> bool:
    high, low = codes > _NEAR_RAIL, codes < -_NEAR_RAIL
    leaps = (high[1:] & low[:-1]).any()
    # A full-scale square wave leaps too, but between a few levels only.
    return bool(leaps and (high | low).mean() > 0.9 and np.unique(codes).size > 8)
