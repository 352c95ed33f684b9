"""What the truth says of one spike, and of one event."""

from typing import NamedTuple

import numpy as np

SPIKE = np.dtype(
    [("unit", int), ("sample", int), ("channel", int), ("time_s", float), ("amplitude_uv", float)]
)
"""``sample`` is the trough's in the recording. The last two are the trough's at the electrode."""


class Occurrence(NamedTuple):
    """Times are at the electrode."""

    start_s: float
    end_s: float
    kind: str
    signal: int


class Stretch(NamedTuple):
    """The truth of some samples."""

    spikes: np.ndarray
    edges: list[tuple[int, bool]]
    """Each sample at which a trial starts (True) or ends (False)."""
