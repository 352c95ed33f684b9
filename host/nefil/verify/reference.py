"""What the chip sent, to be read in any order."""

import math
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate
from json import JSONDecodeError, loads
from operator import or_
from pathlib import Path
from typing import IO

import numpy as np

from nefil.device import Device, connect
from nefil.errors import InputError
from nefil.formats import open_source
from nefil.formats.text import read_text
from nefil.recording import restated
from nefil.run_folder import RECORDING, RESULT, SCENARIO
from nefil.scenario import Scenario, program_of
from nefil.units import format_channels

_RESULT_BYTES = 64 << 20


class Reference(ABC):
    channels: int
    step_uv: float
    samples: float
    """How many there are. The model has no end, unless a drift takes it out of range."""

    def read(self, start: int, stop: int) -> np.ndarray:
        """float32 steps. Before time zero and after the end, the nearest sample holds."""
        self._reach(max(stop, 1))
        first = int(min(max(start, 0), self.samples - 1))
        end = int(min(max(stop, 1), self.samples))
        steps = self._read(first, end)
        if (first, end) == (start, stop):
            return steps
        return steps[np.clip(np.arange(start, stop), first, end - 1) - first]

    def _reach(self, stop: int) -> None:  # noqa: B027
        """Makes the samples before ``stop`` readable, or learns that they end earlier."""

    @abstractmethod
    def _read(self, start: int, stop: int) -> np.ndarray: ...


class _Modelled(Reference):
    """The model runs only as far as it is read. Its samples wait on disk, not in memory."""

    def __init__(
        self, device: Device, spool: IO[bytes], step_uv: float, numbers: Sequence[int]
    ) -> None:
        self.channels, self.step_uv, self.samples = len(numbers), step_uv, math.inf
        self._numbers = numbers
        self._device, self._spool, self._made = device, spool, 0

    def _reach(self, stop: int) -> None:
        if self._made >= min(stop, self.samples):
            return
        self._spool.seek(self._made * self.channels * 2)
        try:
            for block in self._device.stream((stop - self._made) / self._device.scenario.rate_hz):
                self._spool.write(restated(block, self.step_uv).take(self._numbers, 1).tobytes())
                self._made += len(block)
        except InputError:
            # A drift leaves the stimulus's range before `stop`. The scenario's own length is safe.
            scenario = self._device.scenario
            if stop > (length := scenario.samples_in(scenario.seconds)):
                self._reach(length)
            if not self._made:
                raise
            self.samples = self._made

    def _read(self, start: int, stop: int) -> np.ndarray:
        self._spool.seek(start * self.channels * 2)
        steps = np.frombuffer(self._spool.read((stop - start) * self.channels * 2), np.int16)
        return steps.reshape(-1, self.channels).astype(np.float32)


class _Stored(Reference):
    """A run folder of the same scenario."""

    def __init__(self, folder: Path, scenario: Scenario, numbers: Sequence[int]) -> None:
        if not (folder / RESULT).is_file():
            raise InputError(f"{folder}: not a run folder: it has no {RESULT}.")
        theirs, ours = Scenario.load(folder / SCENARIO).to_tables(), scenario.to_tables()
        keys = sorted({*theirs, *ours} - {"seconds", "link_channels", "saved_channels", "fault"})
        if "fault" in theirs:
            raise InputError(f"{folder}: this run has faults planted in it. Give one with none.")
        if differing := [key for key in keys if theirs.get(key) != ours.get(key)]:
            raise InputError(f"{folder}: a run of another scenario: `{differing[0]}` differs.")
        try:
            result = loads(read_text(folder / RESULT, _RESULT_BYTES))
            whole = result["complete"] and not result["gaps"]
        except (JSONDecodeError, KeyError, TypeError):
            whole = False
        if not whole:
            raise InputError(f"{folder}: this run is unfinished or lost samples. Run it again.")
        self._source = source = open_source(folder / RECORDING)
        columns = {number: column for column, number in enumerate(source.numbers)}
        if lacking := [number for number in numbers if number not in columns]:
            raise InputError(
                f"{folder}: this run did not save channels {format_channels(lacking)}."
            )
        self._columns = [columns[number] for number in numbers]
        self.channels, self.samples = len(numbers), source.samples
        self.step_uv = float(source.scales_uv[0])

    def _read(self, start: int, stop: int) -> np.ndarray:
        microvolts = self._source.read(start, stop).astype(np.float32)
        return np.rint(microvolts.take(self._columns, axis=1) / np.float32(self.step_uv))


@contextmanager
def open_reference(
    scenario: Scenario, run: Path | None, seconds: float, numbers: Sequence[int]
) -> Iterator[Reference]:
    """It has the channels with these ``numbers``. As in a run folder, the step is the coarsest
    that the scenario has within ``seconds``."""
    if run:
        yield _Stored(run, scenario, numbers)
        return
    samples = scenario.samples_in(max(seconds, scenario.seconds))
    changes = (each["settings"] for each in scenario.changes if each["sample"] < samples)
    settings = accumulate(changes, or_, initial={**scenario.settings})
    step_uv = max(map(program_of(scenario).chip.step_uv, settings))
    if scenario.faults or scenario.link_channels:
        scenario = scenario.replace(faults=(), link_channels=None)
    with connect(scenario, "model") as device, tempfile.TemporaryFile() as spool:
        yield _Modelled(device, spool, step_uv, numbers)
