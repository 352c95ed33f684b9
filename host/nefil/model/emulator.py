"""The whole emulator in software, spread over the cores."""

import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from nefil.chip import Registers
from nefil.model.shared import Plan, SharedModel
from nefil.model.stimulus import StimulusModel
from nefil.signals.program import Program

_GROUP_CHANNELS = 128
_CHUNK_VALUES = 1 << 16
"""Channel-ticks worked on at once: few enough to stay in a core's cache."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Group:
    """Neighbouring channels, which one thread takes from stimulus to words."""

    def __init__(self, program: Program, channels: range) -> None:
        self.channels = channels
        self.stimulus = StimulusModel(channels, program.registers)
        self._chip = program.chip.model(channels)
        self._ticks_per_frame = program.chip.design.ticks_per_frame

    def run(
        self,
        registers: Registers,
        first_frame: int,
        plan: Plan,
        words: np.ndarray,
        clipped: np.ndarray,
    ) -> None:
        per_frame, mine = self._ticks_per_frame, slice(self.channels.start, self.channels.stop)
        chunk = max(_CHUNK_VALUES // (len(self.channels) * per_frame), 1)
        for start in range(0, len(words), chunk):
            frames = slice(start, min(start + chunk, len(words)))
            tick, ticks = (first_frame + start) * per_frame, (frames.stop - start) * per_frame
            voltage = self.stimulus.run(plan, tick, ticks)
            words[frames, mine], clipped[frames, mine] = self._chip.run(registers, tick, voltage)


class EmulatorModel:
    """Gives the words that the gateware gives for the same registers."""

    def __init__(self, program: Program) -> None:
        self.frame = 0
        self._program, self._registers = program, dict(program.registers)
        self._changes: deque[tuple[int, Registers]] = deque()
        self._shared = SharedModel(program.registers, program.feed)
        count, cores = program.running_channels, _cores()
        size = min(-(-count // (16 * cores)) * 16, _GROUP_CHANNELS)
        size = size if program.chip.independent_channels else count
        spans = [range(start, min(start + size, count)) for start in range(0, count, size)]
        self._groups = [_Group(program, span) for span in spans]
        self._pool = ThreadPoolExecutor(cores, thread_name_prefix="nefil-model")

    def write(self, frame: int, changes: Registers) -> None:
        """``frame`` is the first to see the changes. Frames must not go backwards."""
        self._changes.append((frame, changes))

    def run(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """The next frames' int16 words, and where the front end clipped: frames × channels."""
        shape = (frames, self._program.running_channels)
        words, clipped = np.empty(shape, np.int16), np.empty(shape, bool)
        first, end = self.frame, self.frame + frames
        while self.frame < end:
            while self._changes and self._changes[0][0] <= self.frame:
                self._registers = {**self._registers, **self._changes.popleft()[1]}
                self._shared.change(self._registers)
                for group in self._groups:
                    group.stimulus.change(self._registers)
            stop = min(end, self._changes[0][0]) if self._changes else end
            span = slice(self.frame - first, stop - first)
            self._run_steadily(words[span], clipped[span])
        return words, clipped

    def _run_steadily(self, words: np.ndarray, clipped: np.ndarray) -> None:
        per_frame = self._program.chip.design.ticks_per_frame
        plan = self._shared.plan(self.frame * per_frame, len(words) * per_frame)
        work = (self._registers, self.frame, plan, words, clipped)
        for job in [self._pool.submit(group.run, *work) for group in self._groups]:
            job.result()
        self.frame += len(words)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
