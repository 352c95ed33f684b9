"""The simulation with a user's back-end in it, which may never answer or never return."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from nefil.errors import InputError
from nefil.link.packets import Batch
from nefil.targets.sim import SimWire
from nefil_soc.sim.socket import Findings, SocketSimulator, Trace

T = TypeVar("T")
SPIN_S = 20.0
"""Processor time for what takes a hundredth of a second."""


class SocketWire(SimWire):
    """``look`` is called after every turn, and may raise. What was found outlives ``close``."""

    def __init__(
        self, start: Callable[[], SocketSimulator], file: str, look: Callable[[Findings], None]
    ) -> None:
        self._file, self._look = file, look
        self._job: Future | None = None
        self._spinning = False
        self._outcome: tuple[Findings, Trace, str] | None = None
        self.socket = self._guarded(start)
        super().__init__(self.socket)

    def _guarded(self, call: Callable[[], T]) -> T:
        """On a thread that can be left behind, since nothing can stop a loop in Verilog."""
        job: Future[T] = Future()

        def work() -> None:
            try:
                job.set_result(call())
            except Exception as error:
                job.set_exception(error)

        if self._job is None or self._ended(self._job):
            self._job = job
            threading.Thread(target=work, daemon=True).start()
            if self._ended(job):
                return job.result()
        raise InputError(
            f"{self._file} timed out: it never answers, and has spent {SPIN_S:g} s within one "
            "clock. Look for a loop that has no end."
        )

    def _ended(self, job: Future) -> bool:
        began_s = time.process_time()
        while not self._spinning and not wait([job], timeout=0.5).done:
            self._spinning = time.process_time() - began_s > SPIN_S
        return not self._spinning

    def receive(self, batch: Batch) -> int:
        count = self._guarded(lambda: SimWire.receive(self, batch))
        self._look(self.socket.findings())
        return count

    def outcome(self) -> tuple[Findings, Trace, str] | None:
        """Ends the comparison. With it, how the design ended its own simulation, if it did."""
        if not self._outcome and not self._spinning:
            self._guarded(self.socket.finish)
            self._outcome = self.socket.findings(), self.socket.trace(), self.socket.plug.failure
        return self._outcome

    def close(self) -> None:
        if self.outcome():
            super().close()
