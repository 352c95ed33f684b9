"""The waveforms of a few channels: the first samples as they are, and the whole run's envelope."""

from collections.abc import Sequence

import numpy as np

_EXCERPT_SAMPLES = 1 << 16
_ENVELOPE_BINS = 1024


class Traces:
    """Arrays are time × traced channels, and NaN where samples were lost."""

    def __init__(
        self, channels: Sequence[int], step_uv: float, excerpt_samples: int = _EXCERPT_SAMPLES
    ) -> None:
        self.channels = list(channels)
        self.step_uv = step_uv
        self._end = 0
        self._excerpt = np.full((excerpt_samples, len(channels)), np.nan, np.float32)
        self.bin_samples = 1
        self._low = np.full((_ENVELOPE_BINS, len(channels)), np.nan, np.float32)
        self._high = self._low.copy()

    def add(self, first_sample: int, samples: np.ndarray) -> None:
        traced = samples[:, self.channels]
        self._end = first_sample + len(samples)
        room = self._excerpt[first_sample : self._end]
        room[:] = traced[: len(room)]

        while self._end > _ENVELOPE_BINS * self.bin_samples:
            self._merge_bins()
        first_bin, into_bin = divmod(first_sample, self.bin_samples)
        starts = np.maximum(np.arange(-into_bin, len(traced), self.bin_samples), 0)
        bins = slice(first_bin, first_bin + len(starts))
        self._low[bins] = np.fmin(self._low[bins], np.minimum.reduceat(traced, starts))
        self._high[bins] = np.fmax(self._high[bins], np.maximum.reduceat(traced, starts))

    def restate(self, old_uv: float, new_uv: float) -> None:
        for values in (self._excerpt, self._low, self._high):
            values *= old_uv / new_uv
        self.step_uv = new_uv

    @property
    def excerpt_uv(self) -> np.ndarray:
        """From sample 0 on."""
        return self._excerpt[: self._end] * self.step_uv

    def envelope(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each bin's first sample, and its lowest and highest values in µV."""
        starts = np.arange(0, self._end, self.bin_samples)
        used = slice(len(starts))
        return starts, self._low[used] * self.step_uv, self._high[used] * self.step_uv

    def _merge_bins(self) -> None:
        self.bin_samples *= 2
        for bins, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            bins[: _ENVELOPE_BINS // 2] = pick(bins[::2], bins[1::2])
            bins[_ENVELOPE_BINS // 2 :] = np.nan
