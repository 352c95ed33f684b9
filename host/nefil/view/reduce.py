"""From stored samples to the few numbers that a plot shows. A lost sample enters none of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfilt

from nefil.checks.summary import stretches
from nefil.measure.spectrum import MIN_SEGMENT, psd
from nefil.view.stored import StoredRun, StoredStream

HIGH_PASS_HZ = 300.0
_RUN_IN_S = 0.02
"""In this time the high-pass forgets its start, to better than one part in 10⁹."""
_CHUNK_VALUES = 1 << 20
_SEGMENT = 4096
_ACTIVITY_VALUES, _ACTIVITY_SAMPLES = 1 << 20, (256, 8192)


@dataclass(frozen=True)
class Reducer:
    run: StoredRun
    stream: StoredStream
    high_pass: bool = False

    def _steps(self, start: int, stop: int, columns: Sequence[int] | slice) -> np.ndarray:
        """Channels × samples, each channel's samples side by side."""
        early = min(round(_RUN_IN_S * self.stream.rate_hz), start) if self.high_pass else 0
        steps = np.ascontiguousarray(self.stream.steps(start - early, stop)[:, columns].T)
        if not self.high_pass or not steps.size:
            return steps
        sections = butter(2, HIGH_PASS_HZ, "highpass", fs=self.stream.rate_hz, output="sos")
        return sosfilt(sections, steps - steps[:, :1].astype(float))[:, early:]

    def envelope(self, columns: Sequence[int], first: int, count: int, width: int) -> np.ndarray:
        """Bins × channels × (least, most), for bins of ``width`` samples counted from time zero,
        so that no spike falls between pixels. A bin in which a sample was lost is NaN."""
        extremes = np.empty((count, len(columns), 2), "<f4")
        chunk = max(_CHUNK_VALUES // (width * len(columns)), 1)
        for done in range(0, count, chunk):
            part = extremes[done : done + chunk]
            start, stop = (first + done) * width, (first + done + len(part)) * width
            bins = self._steps(start, stop, columns).reshape(len(columns), len(part), width)
            part[..., 0], part[..., 1] = bins.min(axis=2).T, bins.max(axis=2).T
            part[self.run.lost(start, stop).reshape(-1, width).any(axis=1)] = np.nan
        extremes *= self.stream.step
        return extremes

    def _unbroken(self, stop: int, most: int) -> tuple[int, int]:
        """The longest stretch with no loss among the ``most`` samples before ``stop``."""
        start = max(stop - most, 0)
        spans = stretches(stop - start, ~self.run.lost(start, stop))
        first, end = max(spans, key=lambda span: span[1] - span[0], default=(0, 0))
        return start + first, start + end

    def spectrum(self, column: int, stop: int) -> dict[str, object] | None:
        """The density, per root hertz, of the samples just before ``stop``."""
        rate_hz = self.stream.rate_hz
        segment = min(_SEGMENT, max(2 << int(np.log2(rate_hz)), MIN_SEGMENT))
        start, stop = self._unbroken(stop, 4 * segment)
        if stop - start < 2 * MIN_SEGMENT:
            return None
        values = self._steps(start, stop, [column])[0] * self.stream.step
        hertz, density = psd(values, rate_hz, segment_samples=min(segment, len(values) // 2))
        return {"bin_hz": hertz[1], "density": _short(np.sqrt(density[1:])), "samples": len(values)}

    def activity(self, stop: int) -> dict[str, object] | None:
        """Each channel's rms about its mean, just before ``stop``."""
        most = np.clip(_ACTIVITY_VALUES // len(self.stream.channels), *_ACTIVITY_SAMPLES)
        start, stop = self._unbroken(stop, int(min(most, max(self.stream.rate_hz / 2, 2))))
        if stop - start < 2:
            return None
        rms = self._steps(start, stop, slice(None)).astype(np.float32).std(axis=1)
        return {"rms": _short(rms * self.stream.step), "samples": stop - start}


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.4g}") for value in values.tolist()]
