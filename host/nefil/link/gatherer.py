"""Waits for a run's next frames on another thread, while the caller deals with the last."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from nefil.interrupts import uninterrupted


class Gatherer:
    """Nobody else may use the connection from ``start`` until ``finish`` or ``stop`` returns.
    Those two raise whatever ended the wait."""

    def __init__(self, pump_until: Callable[[Callable[[], bool]], None]) -> None:
        self._pump_until = pump_until
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="nefil-link")
        self._job: Future[None] | None = None
        self._stopping = False

    def start(self, done: Callable[[], bool]) -> None:
        self.stop()
        self._stopping = False
        with uninterrupted():
            self._job = self._worker.submit(self._pump_until, lambda: self._stopping or done())

    def finish(self) -> None:
        if job := self._job:
            wait([job])  # A Ctrl-C in here leaves the job to be stopped.
            self._job = None
            job.result()

    def stop(self) -> None:
        """Within one look at the wire. What has come is kept."""
        self._stopping = True
        self.finish()

    def close(self) -> None:
        self._stopping, self._job = True, None
        self._worker.shutdown()
