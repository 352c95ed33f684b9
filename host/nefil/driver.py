"""The model's twin of a chip's ``driver.c``."""

from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np


class Port(Protocol):
    """What the firmware offers a driver. The datapath is held whenever a driver runs."""

    frame: int
    """The next to start."""

    @property
    def registers(self) -> Mapping[str, np.ndarray]: ...

    def peek(self, name: str, index: int = 0) -> int:
        """A register, or one of ``ChipModel.counters``."""

    def poke(self, name: str, value: int | np.ndarray) -> None:
        """A whole register."""

    def run_unrecorded(self, frames: int) -> None:
        """In the bring-up only."""

    def call_at(self, frame: int, call: Callable[[], None] | None) -> None:
        """As the firmware's ``run_call_at``."""


class Driver:
    """This one only lets the bring-up's frames pass."""

    def __init__(self, port: Port, bring_up_frames: int) -> None:
        self.port, self._bring_up_frames = port, bring_up_frames

    def bring_up(self) -> None:
        self.port.run_unrecorded(self._bring_up_frames)

    def changed(self) -> None:
        """The host has changed registers for the next frame."""
