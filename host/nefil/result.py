"""What a run says of itself."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from nefil.checks import Check
from nefil.recording import Gap

FORMAT = 1


@dataclass
class Result:
    """What ``result.json`` holds. ``result["passed"]`` works as well as ``result.passed``."""

    format: int
    version: str
    chip: str
    target: str
    build_id: str | None
    channels: int
    """In the recording."""
    rate_hz: float
    seconds: float
    seed: int
    ideal: bool
    paced: bool
    delay_s: float
    """How late the recording shows what was at the electrode, at low frequencies."""
    folder: str
    report: str | None = None
    samples: int = 0
    complete: bool = False
    passed: bool = False
    checks: list[Check] = field(default_factory=list)
    first_difference: dict[str, int] | None = None
    gaps: list[Gap] = field(default_factory=list)
    clipping: list[dict[str, int]] = field(default_factory=list)
    invalid: list[dict[str, int]] = field(default_factory=list)
    """Where the chip was busy with something other than its input, such as an offset search."""
    counters: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    realtime_factor: float = 0.0
    saved_channels: str | None = None
    """Their numbers, where the recording has only some of the chip's."""
    crc32: str | None = None
    """Of the signal's data file, once it is closed."""
    backend: dict[str, Any] | None = None
    """With a user's back-end: its file, and where it first departs from the reference."""
    link_channels: str | None = None
    """Their numbers, where the link carried only some of the chip's."""

    def to_dict(self) -> dict[str, Any]:
        gaps = [{"first_sample": first, "count": count} for first, count in self.gaps]
        return asdict(replace(self, gaps=[])) | {"gaps": gaps}

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]
