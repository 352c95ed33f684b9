"""What a writer needs to know about one stream of samples."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class StreamInfo:
    """`channels` has each column's number, from 0. `step_uv` is the size of one int16 step."""

    name: str
    rate_hz: float
    channels: Sequence[int]
    step_uv: float
    unit: str = "uV"
    """Of `step_uv`, for a stream that is no voltage."""
    doc: str = "Voltage at the electrode"
