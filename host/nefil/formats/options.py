"""What the user says about a recording, for files that do not say it themselves."""

import math
from dataclasses import dataclass
from pathlib import Path

from nefil.errors import InputError
from nefil.formats.source import Source

RATE = "--input-rate (`rate` in a scenario)"
CHANNELS = "--input-channels (`file_channels` in a scenario)"
SCALE = "--input-scale (`scale` in a scenario)"

# Headers round: 30 kS/s is stored as an interval of 33.3333 µs.
_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Options:
    """A number is None where the user gave nothing. `scale_uv` is µV per stored unit."""

    rate_hz: float | None
    channels: int | None
    scale_uv: float | None
    allow_gaps: bool = False

    def __post_init__(self) -> None:
        if self.rate_hz is not None and not 0 < self.rate_hz < math.inf:
            raise InputError(f"{RATE} must be above 0 Hz and finite, not {self.rate_hz:g}.")
        if self.channels is not None and self.channels < 1:
            raise InputError(f"{CHANNELS} must be at least 1, not {self.channels}.")
        if self.scale_uv is not None and not 0 < abs(self.scale_uv) < math.inf:
            raise InputError(f"{SCALE} must be finite and not 0, but is {self.scale_uv:g}.")

    def check_against(self, source: Source) -> None:
        """Refuse an option that contradicts what the file states."""
        _agree(source.path, RATE, self.rate_hz, source.rate_hz, "Hz")
        _agree(source.path, CHANNELS, self.channels, source.channels, "channels")
        for scale_uv in source.scales_uv:
            _agree(source.path, SCALE, self.scale_uv, scale_uv, "µV per unit")


def _agree(path: Path, option: str, given: float | None, stated: float, unit: str) -> None:
    if given is not None and not math.isclose(given, stated, rel_tol=_TOLERANCE):
        raise InputError(
            f"{path}: the file states {stated:.8g} {unit}, but {option} is {given:.8g}. "
            "Leave the option out."
        )
