"""Each channel's mean, rms and extremes over a whole run."""

from collections.abc import Callable
from functools import cache

import numpy as np

_CHUNK_VALUES = 1 << 17
_CHUNK_SAMPLES = 4096


def _by_numpy(samples: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, ...]:
    """The extremes. Then the sums, and the sums of squares, about ``origin``."""
    values = samples.astype(np.float32)
    values -= origin
    squares = np.einsum("sc,sc->c", values, values)
    return samples.min(axis=0), samples.max(axis=0), values.sum(axis=0), squares


@cache
def _fastest() -> Callable[..., tuple[np.ndarray, ...]]:
    try:
        from nefil.model.levels import measure
    except ImportError:  # A board's ARM has no Numba.
        return _by_numpy
    # Compile it now: doing so at the first block would stall a paced stream.
    measure(np.zeros((1, 1), np.int16), np.zeros(1, np.float32))
    return measure


class Levels:
    """All four figures are NaN until a sample has arrived."""

    def __init__(self, channels: int, step_uv: float) -> None:
        self.count = 0
        self._step_uv = step_uv
        self._origin = np.zeros(channels, np.float32)
        self._sum = np.zeros(channels)
        self._squares = np.zeros(channels)
        self._min = np.full(channels, np.nan)
        self._max = np.full(channels, np.nan)
        # Small enough to stay in the cache, and for float32 to add up without much loss.
        self._chunk = min(max(_CHUNK_VALUES // channels, 1), _CHUNK_SAMPLES)
        self._measure = _fastest()

    def add(self, samples: np.ndarray) -> None:
        if self.count == 0:
            # Sums about the first sample keep a small noise from drowning in a large offset.
            self._origin[:] = samples[0]
        self.count += len(samples)
        for start in range(0, len(samples), self._chunk):
            chunk = np.ascontiguousarray(samples[start : start + self._chunk])
            lowest, highest, sums, squares = self._measure(chunk, self._origin)
            np.fmin(self._min, lowest, out=self._min)
            np.fmax(self._max, highest, out=self._max)
            self._sum += sums
            self._squares += squares

    def restate(self, old_uv: float, new_uv: float) -> None:
        for values in (self._origin, self._sum, self._min, self._max):
            values *= old_uv / new_uv
        self._squares *= (old_uv / new_uv) ** 2
        self._step_uv = new_uv

    @property
    def mean_uv(self) -> np.ndarray:
        return (self._origin + self._average(self._sum)) * self._step_uv

    @property
    def rms_uv(self) -> np.ndarray:
        """About the mean."""
        variance = self._average(self._squares) - self._average(self._sum) ** 2
        return np.sqrt(np.maximum(variance, 0)) * self._step_uv

    @property
    def min_uv(self) -> np.ndarray:
        return self._min * self._step_uv

    @property
    def max_uv(self) -> np.ndarray:
        return self._max * self._step_uv

    def _average(self, total: np.ndarray) -> np.ndarray:
        return total / (self.count or np.nan)
