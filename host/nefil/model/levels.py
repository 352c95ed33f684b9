"""The loop of ``nefil.checks.levels``, where Numba is installed."""

import numpy as np

from nefil.model.kernel import kernel


@kernel
def measure(samples: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, ...]:
    count = len(origin)
    sums, squares = np.zeros(count, np.float32), np.zeros(count, np.float32)
    lowest, highest = samples[0].copy(), samples[0].copy()
    for row in range(len(samples)):
        for n in range(count):
            lowest[n] = min(lowest[n], samples[row, n])
            highest[n] = max(highest[n], samples[row, n])
        for n in range(count):
            value = np.float32(samples[row, n]) - origin[n]
            sums[n] += value
            squares[n] += value * value
    return lowest, highest, sums, squares
