"""The whole emulator in software, spread over the cores."""

import os
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from nefil.chip import Registers
from nefil.model.faults import silence_dead
from nefil.model.lanes import padded_count
from nefil.model.shared import Plan, SharedModel
from nefil.model.stimulus import StimulusModel
from nefil.signals.program import Program

_GROUP_CHANNELS = 128
_CHUNK_VALUES = 1 << 18
"""Channel-ticks worked on at once: few enough to stay in the cache."""


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Begun(NamedTuple):
    """Frames that the cores may still be working on."""

    words: np.ndarray
    clipped: np.ndarray
    jobs: list[Future[None]]

    def result(self) -> tuple[np.ndarray, np.ndarray]:
        for job in reversed(self.jobs):  # Then the caller is woken once, and not for each.
            job.result()
        return self.words, self.clipped


class _Group:
    """Neighbouring channels, which one thread takes from stimulus to words."""

    def __init__(self, program: Program, channels: range) -> None:
        self.channels = channels
        self.stimulus = StimulusModel(channels, program.registers)
        self.chip = program.chip.model(channels)
        self._ticks_per_frame = program.chip.design.ticks_per_frame
        per_channel = program.chip.design.words_per_channel
        self._columns = slice(channels.start * per_channel, channels.stop * per_channel)

    def run(
        self,
        before: Future[None] | None,
        registers: Registers,
        first_frame: int,
        plan: Plan,
        words: np.ndarray,
        clipped: np.ndarray,
    ) -> None:
        """``before`` is this group's last job."""
        if before:
            before.result()
        per_frame, mine = self._ticks_per_frame, slice(self.channels.start, self.channels.stop)
        chunk = max(_CHUNK_VALUES // (len(self.channels) * per_frame), 1)
        for start in range(0, len(words), chunk):
            frames = slice(start, min(start + chunk, len(words)))
            tick, ticks = (first_frame + start) * per_frame, (frames.stop - start) * per_frame
            voltage = self.stimulus.run(
                plan, tick, ticks, self.chip.current(registers, tick, ticks)
            )
            silence_dead(registers, first_frame + start, per_frame, self.channels, voltage)
            given, railed = self.chip.run(registers, tick, voltage)
            words[frames, self._columns] = given
            if railed.any():
                clipped[frames, mine] = railed


class EmulatorModel:
    """Gives the words that the gateware gives for the same registers. It is its driver's port."""

    def __init__(self, program: Program) -> None:
        self.frame = 0
        self._program, self._registers = program, dict(program.registers)
        self._changes: deque[tuple[int, Registers]] = deque()
        self._shared = SharedModel(program.registers, program.feed)
        count, cores = program.running_channels, _cores()
        size = min(padded_count(-(-count // cores)), _GROUP_CHANNELS)
        size = size if program.chip.independent_channels else count
        spans = [range(start, min(start + size, count)) for start in range(0, count, size)]
        self._groups = [_Group(program, span) for span in spans]
        self._pool = ThreadPoolExecutor(cores, thread_name_prefix="nefil-model")
        self._jobs: list[Future[None]] = []
        """Each group's last."""
        self._alarm: tuple[int, Callable[[], None]] | None = None
        self._stale = False
        self.driver = program.chip.driver(self)

    @property
    def registers(self) -> Registers:
        return self._registers

    @property
    def has_plans(self) -> bool:
        """A register may yet change."""
        return bool(self._changes or self._alarm)

    def counters(self) -> dict[str, int]:
        self._catch_up()
        totals: Counter[str] = Counter()
        for group in self._groups:
            totals.update(group.chip.counters())
        return dict(totals)

    def peek(self, name: str, index: int = 0) -> int:
        values = self._registers.get(name)
        return self.counters().get(name, 0) if values is None else int(values[index])

    def poke(self, name: str, value: int | np.ndarray) -> None:
        self._set({name: np.atleast_1d(value).astype(np.int64)})

    def run_unrecorded(self, frames: int) -> None:
        self.run(frames)

    def call_at(self, frame: int, call: Callable[[], None] | None) -> None:
        self._alarm = (frame, call) if call else None

    def _set(self, changes: Registers) -> None:
        self._registers, self._stale = {**self._registers, **changes}, True

    def _catch_up(self) -> None:
        for job in self._jobs:
            job.result()

    def _tell_stimulus(self) -> None:
        self._catch_up()
        self._stale = False
        self._shared.change(self._registers)
        for group in self._groups:
            group.stimulus.change(self._registers)

    def _ring_alarm(self) -> None:
        while self._alarm and self._alarm[0] <= self.frame:
            (_, call), self._alarm = self._alarm, None
            call()

    def write(self, frame: int, changes: Registers) -> None:
        """``frame`` is the first to see the changes. Frames must not go backwards."""
        self._changes.append((frame, changes))

    def run(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """The next frames' int16 words, and on which channels the front end clipped."""
        return self.begin(frames).result()

    def begin(self, frames: int) -> Begun:
        """As ``run``, but the next frames can be begun before these are done, so no core waits."""
        channels = self._program.running_channels
        words = np.empty((frames, 2 * self._program.chip.design.frame_words(channels)), np.int16)
        clipped = np.zeros((frames, channels), bool)
        first, end = self.frame, self.frame + frames
        while self.frame < end:
            self._prepare_frame()
            stop = min(end, self._changes[0][0]) if self._changes else end
            stop = min(stop, self._alarm[0]) if self._alarm else stop
            span = slice(self.frame - first, stop - first)
            self._run_steadily(words[span], clipped[span])
            self._ring_alarm()
        return Begun(words, clipped, self._jobs)

    def _prepare_frame(self) -> None:
        """In the firmware's order: the alarm, the host's writes, the driver's answer to them."""
        self._ring_alarm()
        changed = False
        while self._changes and self._changes[0][0] <= self.frame:
            changes = self._changes.popleft()[1]
            changed |= bool(changes)
            self._set(changes)
            self._tell_stimulus()
        if changed:
            self.driver.changed()
            self._ring_alarm()
        if self._stale:
            self._tell_stimulus()

    def _run_steadily(self, words: np.ndarray, clipped: np.ndarray) -> None:
        per_frame = self._program.chip.design.ticks_per_frame
        plan = self._shared.plan(self.frame * per_frame, len(words) * per_frame)
        work = (self._registers, self.frame, plan, words, clipped)
        turns = zip_longest(self._groups, self._jobs)
        self._jobs = [self._pool.submit(group.run, before, *work) for group, before in turns]
        self.frame += len(words)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)
