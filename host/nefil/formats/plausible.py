"""Refuses numbers that cannot be what a file with no header is taken to hold."""

import numpy as np

from nefil.errors import InputError
from nefil.formats.options import SCALE
from nefil.formats.source import Source

# No electrode is this quiet in µV, and none is this loud in volts.
_VOLTS_BELOW = 0.1
_MIDDLE, _NEAR_MIDDLE = 32768, 1024
_NEAR_RAIL = 24576
_LOOKED_AT = 1 << 18


def _start(source: Source) -> np.ndarray:
    return source.read(0, max(_LOOKED_AT // source.channels, 1))


def refuse_volts(source: Source) -> None:
    # The start clears nearly every file, and spares a pass over the rest.
    quiet = np.abs(_start(source)).max() < _VOLTS_BELOW
    if quiet and 0 < (peak := source.peaks_uv().max()) < _VOLTS_BELOW:
        raise InputError(
            f"{source.path}: the largest value is {peak:.3g}, which looks like volts, not µV. "
            f"Set {SCALE} to 1e6 for volts, 1e3 for mV or 1 for µV."
        )


def refuse_unsigned(source: Source) -> None:
    """Offset binary that was saved in a wider type, or as text, keeps its codes."""
    with np.errstate(invalid="ignore"):
        codes = _start(source) / source.scales_uv
        if not ((np.abs(codes - np.rint(codes)) < 1e-6) & (codes > -0.5) & (codes < 65535.5)).all():
            return
    if (np.abs(codes.mean(axis=0) - _MIDDLE) < _NEAR_MIDDLE).all() and np.ptp(codes) > 8:
        raise InputError(
            f"{source.path}: the samples are whole numbers around 32768, as unsigned codes are. "
            "Subtract the code of 0 V, and save them again."
        )


def refuse_wrapped(source: Source) -> None:
    """Offset binary that is taken for int16 has its middle at both ends of the range."""
    codes = _start(source) / source.scales_uv
    high, low = codes > _NEAR_RAIL, codes < -_NEAR_RAIL
    leaps = (high[1:] & low[:-1]).any()
    # A full-scale square wave leaps too, but between a few levels only.
    if leaps and (high | low).mean() > 0.9 and np.unique(codes).size > 8:
        raise InputError(
            f"{source.path}: the samples leap between the two ends of the int16 range, as unsigned "
            "samples centred on 32768 do. Subtract 32768 and save them as int16."
        )
