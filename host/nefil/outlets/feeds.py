"""Samples for other programs, no faster than the clock."""

import queue
import threading
import time
from collections.abc import Generator, Sequence
from typing import Protocol

import numpy as np

from nefil.formats import Source
from nefil.outlets.live import LiveRun
from nefil.recording import Recording

BACKLOG_S = 2.0
"""A client that has this much waiting for it is cut off, so that it cannot hold the run up."""
_CATCH_UP_S, _FIRST_WAIT_S, _PLAYED_BLOCK_S = 0.5, 0.1, 0.04


class Feed(Protocol):
    def blocks_uv(self) -> Generator[np.ndarray, None, None]:
        """One client's samples × channels, with none left out. The first comes at once, and is
        empty if there is nothing yet."""

    def end(self) -> None:
        """Clients get what is waiting for them, and no more."""


class _Clock:
    def __init__(self) -> None:
        self._due_s = 0.0

    def admit(self, length_s: float) -> None:
        """Waits until a block of this length is due. A long delay is not made up for."""
        now_s = time.monotonic()
        time.sleep(max(self._due_s - now_s, 0))
        self._due_s = max(self._due_s or now_s, now_s - _CATCH_UP_S) + length_s


class LiveFeed:
    """A tap. It holds a lock-step run to the clock, whether or not a client is there."""

    def __init__(self, channels: Sequence[int]) -> None:
        self._channels, self._clock, self._lock = list(channels), _Clock(), threading.Lock()
        self._clients: dict[queue.SimpleQueue[Recording | None], int] = {}
        """The first sample that each has yet to take."""
        self._latest: Recording | None = None
        self._ended = False

    def __call__(self, block: Recording, run: LiveRun) -> None:
        if not run.result.paced:
            self._clock.admit(len(block) / block.rate_hz)
        with self._lock:
            self._latest = block
            for waiting, sample in list(self._clients.items()):
                if block.first_sample - sample <= BACKLOG_S * block.rate_hz:
                    waiting.put(block)
                    continue
                del self._clients[waiting]
                run.result.warnings.append(
                    f"A stream's client fell {BACKLOG_S:g} s behind, and was cut off near sample "
                    f"{sample}. The recording lost nothing by it."
                )

    def blocks_uv(self) -> Generator[np.ndarray, None, None]:
        waiting: queue.SimpleQueue[Recording | None] = queue.SimpleQueue()
        with self._lock:
            if self._ended:
                return
            self._clients[waiting] = self._latest.first_sample if self._latest else 0
            if self._latest:
                waiting.put(self._latest)
        try:
            try:
                block = waiting.get(timeout=_FIRST_WAIT_S)
            except queue.Empty:
                yield np.zeros((0, len(self._channels)))
                block = waiting.get()
            while block and self._took(waiting, block):
                yield block.steps[:, self._channels] * np.float32(block.step_uv)
                block = waiting.get()
        finally:
            with self._lock:
                self._clients.pop(waiting, None)

    def _took(self, waiting: queue.SimpleQueue[Recording | None], block: Recording) -> bool:
        with self._lock:
            if served := waiting in self._clients:
                self._clients[waiting] = block.first_sample + len(block)
            return served

    def end(self) -> None:
        with self._lock:
            self._ended = True
            for waiting in self._clients:
                waiting.put(None)


class PlayedFeed:
    """A finished recording, from its start for each client."""

    def __init__(self, source: Source) -> None:
        self._source, self._ended = source, False

    def blocks_uv(self) -> Generator[np.ndarray, None, None]:
        source, clock = self._source, _Clock()
        length = max(round(_PLAYED_BLOCK_S * source.rate_hz), 1)
        for start in range(0, source.samples, length):
            block_uv = source.read(start, start + length)
            clock.admit(len(block_uv) / source.rate_hz)
            if self._ended:
                return
            yield block_uv

    def end(self) -> None:
        self._ended = True
