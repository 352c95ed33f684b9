"""Receiving, decoding and writing what a loopback sender gives."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nefil.bench.sender import CHANNELS, sending
from nefil.bench.work import Trial
from nefil.errors import CheckError
from nefil.runner import run
from nefil.scenario import Scenario, program_of

_ROWS_AT_ONCE = 4096


class Intake(NamedTuple):
    samples: int
    lost: int
    wrong: int
    realtime_factor: float
    cpu_s: float
    """With start-up and report."""


def take_in(chip: str, seconds: float, speed: float | None = None) -> Intake:
    """Paced at ``speed``, or else in lock-step. Every stored sample is then read back."""
    scenario = Scenario(chip, channels=CHANNELS, seconds=seconds)
    decoder = program_of(scenario).chip.decoder(CHANNELS, scenario.settings)
    wanted = decoder.decode(np.tile(np.arange(CHANNELS, dtype=np.int16), (256, 1))).signal[-1]
    with tempfile.TemporaryDirectory(prefix="nefil-bench-") as folder:
        with sending(chip, speed) as target:
            began_s = time.process_time()
            result = run(scenario, target, Path(folder) / "run", paced=bool(speed), check=False)
            cpu_s = time.process_time() - began_s
        [stored] = Path(folder).rglob("continuous.dat")
        steps = np.memmap(stored, "<i2", "r").reshape(-1, CHANNELS)
        starts = range(0, len(steps), _ROWS_AT_ONCE)
        wrong = sum(int((steps[n : n + _ROWS_AT_ONCE] != wanted).sum()) for n in starts)
    lost = sum(gap.count for gap in result.gaps)
    return Intake(len(steps), lost, wrong, result.realtime_factor, cpu_s)


@contextmanager
def in_lock_step(chip: str, seconds: float) -> Iterator[Trial]:
    def trial() -> float:
        taken = take_in(chip, seconds)
        if taken.lost or taken.wrong:
            raise CheckError(f"the intake lost {taken.lost} samples, and has {taken.wrong} wrong.")
        return taken.realtime_factor

    yield trial
