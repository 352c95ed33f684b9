"""The loop of ``nefil.fir``, where Numba is installed."""

import numpy as np

from nefil.model.kernel import kernel
from nefil.model.lanes import LANES, limited, load, padded, padded_in_place, store


@kernel
def _decimate(rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray) -> None:
    middle = len(taps) // 2
    for sample in range(len(out)):
        first, last = sample * factor, sample * factor + 2 * middle
        for n in range(0, out.shape[1], LANES):
            total = load(rows, first + middle, n) * taps[middle] + (1 << shift - 1)
            for age in range(middle):
                total += (load(rows, first + age, n) + load(rows, last - age, n)) * taps[age]
            store(out, sample, n, limited(total >> shift, 16))


def by_lanes(rows: np.ndarray, taps: np.ndarray, factor: int, shift: int, out: np.ndarray) -> None:
    with padded_in_place(out) as wide:
        _decimate(padded(rows, np.int16), taps, factor, shift, wide)
