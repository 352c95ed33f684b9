"""What every target does."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from nefil.chip import Registers
from nefil.signals.program import Program


@dataclass(frozen=True)
class Frames:
    """Consecutive frames of chip words. Frame numbers count from the chip's reset."""

    first: int
    words: np.ndarray
    """int16, frames × the running channels' words."""
    lost: np.ndarray | None = None
    """For each frame, whether it never came. ``None`` if all did."""
    clipped: np.ndarray | None = None
    """Where the front end hit its rails, if the target can tell."""


@dataclass(frozen=True)
class RunMode:
    paced: bool = False
    triggered: bool = False


class Target(Protocol):
    build_id: str | None
    is_model: bool

    def start(self, program: Program, mode: RunMode) -> int:
        """Loads the registers and brings the chip up. Returns the first frame that will come."""

    def run_until(self, frame: int) -> None:
        """Lets emulated time pass up to ``frame``, without waiting for it."""

    def halt(self) -> int:
        """Starts no further frame. Returns the first that has not been started."""

    def write(self, frame: int, changes: Registers) -> None:
        """``frame``, which has not started, is the first to see the changes."""

    def receive(self, frames: int) -> Frames:
        """Exactly the next ``frames``, which ``run_until`` has allowed."""

    def read(self, name: str, index: int = 0) -> int:
        """A register as it stands."""

    def counters(self) -> Mapping[str, int]:
        """The read-only registers."""

    def close(self) -> None: ...


@runtime_checkable
class Gathering(Protocol):
    """A target whose frames come only while the host works for them."""

    def gather(self, frames: int) -> None:
        """Starts on the next blocks of this size, as far as they are allowed, on another thread."""
