"""What the protocol needs of a connection."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Protocol

from nefil.link.packets import Batch


class Bus(Protocol):
    """The SoC's bus, in 32-bit words at byte addresses. A time-out is an error, never a zero.

    A request may be carried out twice, if its answer was lost.
    """

    def read(self, address: int, count: int) -> list[int]: ...

    def write(self, address: int, words: Sequence[int]) -> None: ...


class Wire(ABC):
    name: str
    """How messages name the device."""
    bus: Bus | None = None
    """``None``: the bus is reached by packets."""
    lossless: bool = False
    retry_s: float = 0.05
    """How long an answer may take before the question is asked again."""
    silence_s: float = 2.5
    """How long a device may say nothing before it is given up."""
    credit_packets: int = 256
    replay_packets: int = 4
    """How many replay packets may be on their way."""

    @contextlib.contextmanager
    def impatient(self, silence_s: float) -> Iterator[None]:
        usual_s, self.silence_s = self.silence_s, min(self.silence_s, silence_s)
        try:
            yield
        finally:
            self.silence_s = usual_s

    def pacing_advice(self) -> str | None:
        """What to mend on this computer, if it makes a paced run likely to lose frames."""
        return None

    @abstractmethod
    def send(self, packet: bytes) -> None: ...

    @abstractmethod
    def receive(self, batch: Batch) -> int:
        """Fills ``batch`` with what has come, and returns how many. It waits a moment at most."""

    @abstractmethod
    def close(self) -> None: ...


class SharedWire(Wire):
    """Other hosts can reach the same device meanwhile."""

    @abstractmethod
    def post(self, address: int, word: int) -> None:
        """A bus write that waits for nothing, and that any thread may make."""
