"""The loop of ``nefil.fir``, where Numba is installed."""

import numpy as np

from nefil.model.kernel import inlined, kernel
from nefil.model.lanes import (
    LANES,
    Lanes,
    dot_halves,
    halves,
    lanes,
    limited,
    load,
    padded,
    padded_in_place,
    store,
)

_TILE_SAMPLES = 96
"""Their rows stay in the cache."""


@inlined
def _row(before: np.ndarray, rows: np.ndarray, row: int, n: int) -> Lanes:
    """The row past the last meets a tap of zero."""
    if row < len(before):
        return load(before, row, n)
    return load(rows, min(row - len(before), len(rows) - 1), n)


@kernel
def _decimate(
    before: np.ndarray, rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray
) -> None:
    """Each of ``taps`` holds two, and each row is paired with the next to meet them."""
    stride = 2 - factor % 2
    hop, reach, width = factor // stride, 2 // stride, out.shape[1]
    depth = _TILE_SAMPLES * hop + len(taps) * reach | 1  # Odd, to spread over the cache's sets.
    pairs = np.empty((width // LANES * depth, LANES), np.int32)
    for first in range(0, len(out), _TILE_SAMPLES):
        count = min(_TILE_SAMPLES, len(out) - first)
        for pair in range((count - 1) * hop + (len(taps) - 1) * reach + 1):
            row = first * factor + pair * stride
            for n in range(0, width, LANES):
                both = halves(_row(before, rows, row, n), _row(before, rows, row + 1, n))
                store(pairs, n // LANES * depth + pair, 0, both)
        for n in range(0, width, LANES):
            for sample in range(count):
                total, oldest = lanes(1 << shift - 1), n // LANES * depth + sample * hop
                for age in range(len(taps)):
                    total += dot_halves(load(pairs, oldest + age * reach, 0), taps[age])
                store(out, first + sample, n, limited(total >> shift, 16))


def by_lanes(
    before: np.ndarray, rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray
) -> None:
    """Each tap must fit 16 bits."""
    in_twos = np.append(taps, 0).astype("<i2").view("<i4")
    with padded_in_place(out) as wide:
        _decimate(padded(before, np.int16), padded(rows, np.int16), in_twos, factor, shift, wide)
