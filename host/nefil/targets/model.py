"""The software model as a target."""

import time
from collections import deque
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from nefil.chip import Registers
from nefil.errors import DeviceError, InputError
from nefil.signals.program import Program
from nefil.targets.base import Frames, RunMode

if TYPE_CHECKING:
    from nefil.model.emulator import Begun, EmulatorModel


def model_is_available() -> bool:
    return find_spec("numba") is not None


class ModelTarget:
    """Paced, it waits for the clock but never drops a frame: it has no buffer to overflow.

    Where it is allowed to, it works out the next block while the caller deals with the last.
    """

    build_id: str | None = None
    is_model = True
    _model: "EmulatorModel | None" = None

    def __init__(self) -> None:
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="nefil-ahead")
        self._ahead: deque[Future[Begun]] = deque()
        self._ready: list[tuple[np.ndarray, np.ndarray]] = []

    def start(self, program: Program, mode: RunMode) -> int:
        if mode.triggered:
            raise InputError("the model has no trigger pin.")
        if not model_is_available():
            raise DeviceError("the model needs Numba: pip install numba")
        from nefil.model.emulator import EmulatorModel  # Numba is slow to import.

        design = program.chip.design
        self._model = EmulatorModel(program)
        self._frame_s = 1 / design.frame_rate_hz if mode.paced else 0.0
        self._model.driver.bring_up()
        self._given = self._begun = self._until = self._model.frame
        return self._model.frame

    @property
    def _running(self) -> "EmulatorModel":
        """The model, once it has begun all that it was asked to."""
        assert self._model
        for job in self._ahead:
            job.result()
        return self._model

    def run_until(self, frame: int) -> None:
        if self._until == self._given:
            self._origin_s = time.monotonic() - self._until * self._frame_s
        self._until = frame

    def halt(self) -> int:
        self._until = self._running.frame
        return self._until

    def write(self, frame: int, changes: Registers) -> None:
        self._running.write(frame, changes)

    def work_ahead(self, frames: int) -> None:
        """Starts on what ``receive`` will be asked for. Nothing may be written to those frames."""
        assert self._model
        if (more := self._given + frames - self._begun) > 0:
            self._ahead.append(self._worker.submit(self._model.begin, more))
            self._begun += more

    def receive(self, frames: int) -> Frames:
        first = self._given
        self.work_ahead(frames)
        self._given += frames
        if not self._frame_s:
            self.work_ahead(min(frames, self._until - self._given))
        while sum(len(words) for words, _ in self._ready) < frames:
            self._ready.append(self._ahead[0].result().result())
            self._ahead.popleft()
        words, clipped = (
            parts[0] if len(parts) == 1 else np.concatenate(parts)
            for parts in zip(*self._ready, strict=True)
        )
        self._ready = [(words[frames:], clipped[frames:])] if len(words) > frames else []
        if self._frame_s:
            time.sleep(max(self._origin_s + (first + frames) * self._frame_s - time.monotonic(), 0))
        return Frames(first, words[:frames], clipped=clipped[:frames])

    def read(self, name: str, index: int = 0) -> int:
        return self._running.peek(name, index)

    def counters(self) -> Mapping[str, int]:
        return self._running.counters()

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)
        if self._model:
            self._model.close()
