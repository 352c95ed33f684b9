"""The other system's file, read in the chip's steps."""

from pathlib import Path

import numpy as np

from nefil.formats import Source, open_source
from nefil.formats.table import lacks_header
from nefil.scenario import Scenario

_LARGEST_STEPS = 1e7
"""Far beyond any chip's range, and small enough to square in float32."""
_LOOKED_AT = 1024


def open_recording(
    path: Path,
    scenario: Scenario,
    rate_hz: float | None,
    channels: int | None,
    scale_uv: float | None,
) -> tuple[Source, bool]:
    """The scenario supplies what neither header nor user says. Also tells if no scale is stated."""
    bare = lacks_header(path)
    if bare:
        rate_hz = scenario.rate_hz if rate_hz is None else rate_hz
        if channels is None and path.suffix.lower() != ".npy":
            channels = len(scenario.saved_channels or range(scenario.channels))
    source = open_source(
        path, rate_hz=rate_hz, channels=channels, scale_uv=scale_uv, allow_gaps=True
    )
    return source, bare and scale_uv is None


class Recorded:
    """Columns beyond the scenario's channels are left out."""

    def __init__(self, source: Source, unstated: bool, channels: int, step_uv: float) -> None:
        self._source = source
        self.rows, self.channels = source.samples, min(source.channels, channels)
        starts = (0, self.rows // 2)
        stored = np.vstack([source.read(at, at + _LOOKED_AT) for at in starts]) / source.scales_uv
        with np.errstate(invalid="ignore"):
            whole = bool((np.abs(stored - np.rint(stored)) < 1e-6).all())
        self.unscaled = unstated and whole
        """Integers of an unknown size, which are taken for steps until the match says more."""
        self._per_uv = 1.0 if self.unscaled else 1 / step_uv
        self.quantum = float(np.median(np.abs(source.scales_uv))) * self._per_uv if whole else 0.0
        """The file's own resolution, or 0 for floats."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """float32. What is not a number reads as 0, and so shows as a fault."""
        steps = self._source.read(start, stop)[:, : self.channels] * self._per_uv
        if not np.abs(steps).max(initial=0) < _LARGEST_STEPS:
            steps = np.clip(np.nan_to_num(steps), -_LARGEST_STEPS, _LARGEST_STEPS)
        return steps.astype(np.float32)

    def divide(self, scale: float) -> None:
        self._per_uv /= scale
        self.quantum /= scale
