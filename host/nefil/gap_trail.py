"""The samples after a gap, which came, but which the decoder's memory of the gap spoils."""

import math

import numpy as np

from nefil.recording import Gap, joined


class GapTrail:
    def __init__(self) -> None:
        self.valid: np.ndarray | None = None
        """For each sample of the last block, whether it can be measured. ``None`` if all can."""
        self._longest, self._spoilt_before, self._unfit_before = 0.0, -math.inf, -math.inf

    def follow(self, first_sample: int, samples: int, gaps: list[Gap], memory: float) -> list[Gap]:
        """Takes a block's gaps, and returns those to list. The start-up is not recorded, so a loss
        in it whose trail passes time zero is listed as a gap of sample 0."""
        if first_sample == 0 < self._spoilt_before and not (gaps and gaps[0].first_sample == 0):
            gaps = joined([Gap(0, 1), *gaps])
        self.valid = None
        if not gaps and first_sample >= self._unfit_before:
            return gaps
        numbers = first_sample + np.arange(samples)
        self.valid = numbers >= self._unfit_before
        for gap in gaps:
            self._longest, self._spoilt_before = max(self._longest, memory), sum(gap) + memory
            # A memory without end holds an offset, which is no reason to measure nothing.
            self._unfit_before = self._spoilt_before if math.isfinite(memory) else sum(gap)
            self.valid[gap.first_sample - first_sample : int(self._unfit_before) - first_sample] = 0
        return gaps

    def warnings(self) -> list[str]:
        if not self._longest:
            return []
        many = f"up to {self._longest:,.0f}" if math.isfinite(self._longest) else "all"
        return [f"The decoder has a memory, so {many} samples after a gap may be wrong too."]
