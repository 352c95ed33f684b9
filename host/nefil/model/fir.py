"""The loop of ``nefil.fir``, where Numba is installed."""

import numpy as np

from nefil.model.kernel import kernel
from nefil.model.lanes import (
    LANES,
    dot_halves,
    halves,
    lanes,
    limited,
    load,
    padded,
    padded_in_place,
    store,
)

_TILE_SAMPLES = 128
"""Their rows stay in the first cache."""


@kernel
def _decimate(rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray) -> None:
    """Each of ``taps`` holds two, and each row is paired with the next to meet them."""
    stride = 2 - factor % 2
    hop, reach = factor // stride, 2 // stride
    pairs = np.empty((_TILE_SAMPLES * hop + len(taps) * reach, LANES), np.int32)
    for first in range(0, len(out), _TILE_SAMPLES):
        count = min(_TILE_SAMPLES, len(out) - first)
        for n in range(0, out.shape[1], LANES):
            for pair in range((count - 1) * hop + (len(taps) - 1) * reach + 1):
                row = first * factor + pair * stride
                following = load(rows, min(row + 1, len(rows) - 1), n)
                store(pairs, pair, 0, halves(load(rows, row, n), following))
            for sample in range(count):
                total = lanes(1 << shift - 1)
                for age in range(len(taps)):
                    total += dot_halves(load(pairs, sample * hop + age * reach, 0), taps[age])
                store(out, first + sample, n, limited(total >> shift, 16))


def by_lanes(rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray) -> None:
    """Each tap must fit 16 bits."""
    in_twos = np.append(taps, 0).astype("<i2").view("<i4")
    with padded_in_place(out) as wide:
        _decimate(padded(rows, np.int16), in_twos, factor, shift, wide)
