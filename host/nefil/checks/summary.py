"""What is kept of a run as it streams past, in memory that does not grow with its length."""

from collections.abc import Sequence

import numpy as np

from nefil.checks.expectation import ExpectedTone
from nefil.checks.levels import Levels
from nefil.checks.snapshots import Snapshots
from nefil.checks.spectra import Spectra
from nefil.checks.traces import Traces

SETTLING_SAMPLES = 64
"""A signal that starts with the recording rings through the filters. Checks skip this much."""

_TRACED_CHANNELS = 8


class Summary:
    """Feed it every block, in order; the checks and the report then read its four parts.

    `total_samples` is the planned length, and the run may stop short of it. Channels that have
    `tones` are the first to be traced, of those that are `saved`. Only the columns that the link
    `carried` mean anything.
    """

    def __init__(
        self,
        channels: int,
        rate_hz: float,
        total_samples: int,
        step_uv: float,
        tones: Sequence[ExpectedTone] = (),
        saved: Sequence[int] | None = None,
        carried: Sequence[int] | None = None,
    ) -> None:
        self.saved = saved or range(channels)
        self.carried = list(carried or range(channels))
        self.channels = channels
        self.rate_hz = rate_hz
        self.step_uv = step_uv
        self.samples = 0
        """How far the run has got, lost samples included."""
        self.levels = Levels(channels, step_uv)
        self.snapshots = Snapshots(channels, SETTLING_SAMPLES)
        self.spectra = Spectra(channels, rate_hz, step_uv, SETTLING_SAMPLES, total_samples)
        self.traces = Traces(_channels_to_trace(self.saved, tones), step_uv)

    def add(self, first_sample: int, samples: np.ndarray, valid: np.ndarray | None = None) -> None:
        """Take int16 samples × channels. `valid` is False where a lost sample was filled in."""
        if samples.ndim != 2 or samples.shape[1] != self.channels:
            raise ValueError(f"a block of shape {samples.shape} is not samples × {self.channels}")
        if first_sample < self.samples:
            raise ValueError(f"a block starts at {first_sample}, before sample {self.samples}")
        for start, stop in stretches(len(samples), valid):
            self.levels.add(samples[start:stop])
            for part in (self.snapshots, self.spectra, self.traces):
                part.add(first_sample + start, samples[start:stop])
        self.samples = first_sample + len(samples)

    def restate(self, step_uv: float) -> None:
        """From now on, blocks come in this coarser step."""
        for part in (self.levels, self.snapshots, self.spectra, self.traces):
            part.restate(self.step_uv, step_uv)
        self.step_uv = step_uv


def stretches(count: int, flags: np.ndarray | None) -> list[list[int]]:
    """The start and stop of each run of True. `None` stands for `count` of them."""
    if flags is None:
        return [[0, count]] if count else []
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def _channels_to_trace(channels: Sequence[int], tones: Sequence[ExpectedTone]) -> list[int]:
    with_tones = sorted({tone.channel for tone in tones}.intersection(channels))
    chosen = spread(with_tones, _TRACED_CHANNELS - (len(with_tones) < len(channels)))
    others = sorted(set(channels).difference(with_tones))
    return sorted(chosen + spread(others, _TRACED_CHANNELS - len(chosen)))


def spread(items: Sequence[int], count: int) -> list[int]:
    """Up to `count` of them, evenly from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return [items[round(place)] for place in places]
