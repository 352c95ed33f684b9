"""Waits for a run's next frames on another thread, while the caller deals with the last."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait

from nefil.interrupts import uninterrupted


class Gatherer:
    """From ``ask`` until ``stop``, others may take frames that have arrived, and must otherwise
    leave the connection alone. ``wait_for`` and ``stop`` raise what the thread met."""

    def __init__(
        self, pump_until: Callable[[Callable[[], bool]], None], arrived: Callable[[], int]
    ) -> None:
        self._pump_until, self._arrived = pump_until, arrived
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="nefil-link")
        self._jobs: deque[tuple[int, Future[None]]] = deque()
        self._stopping = False

    def ask(self, frame: int) -> None:
        """For all before ``frame``."""
        if frame > (self._jobs[-1][0] if self._jobs else self._arrived()):
            with uninterrupted():
                self._jobs.append((frame, self._worker.submit(self._gather, frame)))

    def _gather(self, frame: int) -> None:
        try:
            self._pump_until(lambda: self._stopping or self._arrived() >= frame)
        except BaseException:
            self._stopping = True  # Or each later job would wait out the same silence.
            raise

    def wait_for(self, frame: int) -> None:
        """It may wait on to the next that was asked for. The rest it gathers on this thread."""
        while self._jobs and (self._jobs[0][0] <= frame or self._arrived() < frame):
            self._finish_first()
        if self._arrived() < frame:
            self._pump_until(lambda: self._arrived() >= frame)

    def stop(self) -> None:
        """Within one look at the wire. What has come is kept."""
        self._stopping = True
        while self._jobs:
            self._finish_first()
        self._stopping = False

    def _finish_first(self) -> None:
        wait([self._jobs[0][1]])  # A Ctrl-C in here leaves the job to be stopped.
        self._jobs.popleft()[1].result()

    def close(self) -> None:
        self._stopping = True
        self._worker.shutdown()
