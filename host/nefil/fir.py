"""An integer decimating FIR, so that decoded samples are the same on every machine."""

from collections.abc import Callable
from functools import cache

import numpy as np


def _by_numpy(
    before: np.ndarray, rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray
) -> None:
    rows = np.concatenate([before, rows])
    total = np.full(out.shape, 1 << shift - 1, np.int32)
    for age, tap in enumerate(taps):
        total += rows[age::factor][: len(out)] * np.array([tap], np.int32)
    out[:] = (total >> shift).clip(-32768, 32767)


@cache
def _fastest() -> Callable[..., None]:
    try:
        from nefil.model.fir import by_lanes
    except ImportError:  # A board's ARM has no Numba.
        return _by_numpy
    return by_lanes


def compile_ahead() -> None:
    """Spares a run's first block the wait for Numba, in which a paced run would overflow."""
    decimate(np.zeros((1, 1), np.int16), np.ones(1, np.int32), 1, 1)


def decimate(
    rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, before: np.ndarray | None = None
) -> np.ndarray:
    """Every ``factor``-th output that has all its int16 rows, rounded and saturated to int16.

    The int32 ``taps`` are symmetric and odd in number, and no sum may overflow 32 bits.
    ``before`` holds earlier rows, too few for an output, which spares joining the two.
    """
    before = rows[:0] if before is None else before
    count = (len(before) + len(rows) - len(taps)) // factor + 1
    out = np.empty((max(count, 0), rows.shape[1]), np.int16)
    loop = _fastest() if np.abs(taps).max() < 1 << 15 else _by_numpy
    loop(before, rows, taps, factor, shift, out)
    return out
