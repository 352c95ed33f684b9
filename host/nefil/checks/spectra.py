"""Every channel's power spectral density, from a bounded number of segments of a run."""

from dataclasses import dataclass

import numpy as np

from nefil.measure.spectrum import MIN_SEGMENT, periodogram, window
from nefil.recording import coarsened

_SEGMENT_SAMPLES = 2048
_EARLY_SEGMENTS = 14
"""These come first, each overlapping the last by half, so a run cut short has its spectrum."""
_LATER_SEGMENTS = 18
"""These are spread over the rest of the planned run."""
_CHUNK_CHANNELS = 64


@dataclass(frozen=True)
class Spectrum:
    frequencies_hz: np.ndarray
    density: np.ndarray
    """One-sided µV²/Hz, frequencies × channels."""
    segments: int
    averages: float
    """A sum over n bins of white noise varies like a sum of n × averages independent bins."""


class Spectra:
    """No segment spans a gap."""

    def __init__(
        self, channels: int, rate_hz: float, step_uv: float, first_sample: int, total_samples: int
    ) -> None:
        length = min(max(total_samples - first_sample, MIN_SEGMENT), _SEGMENT_SAMPLES)
        self._rate_hz = rate_hz
        self._step_uv = step_uv
        self._total_samples = total_samples
        self._taper = window(length).astype(np.float32)
        self._buffer = np.zeros((length, channels), np.int16)
        self._start = first_sample
        self._filled = 0
        self._sum = np.zeros((channels, length // 2 + 1), np.float32)
        self._segments = 0
        # Load the FFT now: doing so at the first segment would stall a paced stream.
        periodogram(self._buffer[:, 0], self._taper, rate_hz)

    def add(self, first_sample: int, samples: np.ndarray) -> None:
        if first_sample > self._start + self._filled:
            self._start, self._filled = first_sample, 0
        while self._segments < _EARLY_SEGMENTS + _LATER_SEGMENTS:
            offset = self._start + self._filled - first_sample
            piece = samples[offset : offset + len(self._buffer) - self._filled]
            self._buffer[self._filled : self._filled + len(piece)] = piece
            self._filled += len(piece)
            if self._filled < len(self._buffer):
                return
            self._accumulate(self._sum, self._taper)
            self._segments += 1
            self._advance()

    def restate(self, old_uv: float, new_uv: float) -> None:
        self._buffer = coarsened(self._buffer, old_uv / new_uv)
        self._sum *= (old_uv / new_uv) ** 2
        self._step_uv = new_uv

    def spectrum(self) -> Spectrum | None:
        """The average so far, or None if the run has too few samples in a row."""
        if self._segments:
            taper, total, segments = self._taper, self._sum, self._segments
        elif self._filled >= MIN_SEGMENT:
            taper, segments = window(self._filled).astype(np.float32), 1
            total = np.zeros((len(self._sum), self._filled // 2 + 1), np.float32)
            self._accumulate(total, taper)
        else:
            return None
        # The window is so narrow that segments overlapping by half are as good as independent.
        return Spectrum(
            frequencies_hz=np.fft.rfftfreq(len(taper), 1 / self._rate_hz),
            density=total.T * np.float32(self._step_uv**2 / segments),
            segments=segments,
            averages=segments / float(len(taper) * np.sum(taper**4)),
        )

    def _accumulate(self, total: np.ndarray, taper: np.ndarray) -> None:
        for first in range(0, len(total), _CHUNK_CHANNELS):
            channels = slice(first, first + _CHUNK_CHANNELS)
            # Copying first makes the transposition read memory that is in the cache.
            segment = self._buffer[: len(taper), channels].copy()
            total[channels] += periodogram(segment.T, taper, self._rate_hz)

    def _advance(self) -> None:
        length = len(self._buffer)
        hop = length // 2
        remaining = _EARLY_SEGMENTS + _LATER_SEGMENTS - self._segments
        if 0 < remaining <= _LATER_SEGMENTS:
            hop = max(hop, (self._total_samples - length - self._start) // remaining)
        self._start += hop
        self._filled = max(length - hop, 0)
        self._buffer[: self._filled] = self._buffer[length - self._filled :]
