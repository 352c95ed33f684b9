"""A run as a series of stages, each of which a change starts."""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from nefil.scenario import Scenario, changed, program_from, program_of
from nefil.signals.program import Program

_EPOCHS = 1 << 16


@dataclass(frozen=True)
class Stage:
    sample: int
    """The first that sees it. It is negative before time zero."""
    scenario: Scenario
    program: Program

    @classmethod
    def first(cls, scenario: Scenario) -> "Stage":
        program = program_of(scenario)
        return cls(-program.zero_frame // program.chip.frames_per_sample, scenario, program)

    @property
    def frame(self) -> int:
        return max(self.program.zero_frame + self.sample * self.program.chip.frames_per_sample, 0)

    def followed_by(self, scenario: Scenario, sample: int) -> "Stage":
        """New signals restart the stimulus. New settings alone leave it running."""
        old, chip = self.program, self.program.chip
        if scenario.signals == self.scenario.signals:
            program = copy(old)
            before, after = (program_of(each).registers for each in (self.scenario, scenario))
            program.registers = old.registers | {
                name: after.get(name, np.zeros_like(values))
                for name, values in (before | after).items()
                if not np.array_equal(before.get(name, ()), after.get(name, ()))
            }
        else:
            program = program_from(scenario, old.zero_frame + sample * chip.frames_per_sample)
            program.set("epoch", (old.registers.get("epoch", np.zeros(1)) + 1) % _EPOCHS)
        return Stage(sample, scenario, program)

    def writes_after(self, earlier: "Stage") -> dict[str, np.ndarray]:
        old = earlier.program.registers
        wanted = {name: np.zeros_like(values) for name, values in old.items()}
        wanted |= self.program.registers
        # New settings may move a program's time zero, but not the faults of a run under way.
        wanted = {name: values for name, values in wanted.items() if not name.startswith("fault")}
        return {n: v for n, v in wanted.items() if not np.array_equal(v, old.get(n, ()))}


def changes_within(scenario: Scenario) -> list[Mapping[str, Any]]:
    samples = scenario.samples_in(scenario.seconds)
    return [change for change in scenario.changes if change["sample"] < samples]


def stages_of(scenario: Scenario) -> Iterator[Stage]:
    """The start, and then each change that comes before the run's end."""
    yield (stage := Stage.first(scenario))
    for change in changes_within(scenario):
        yield (stage := stage.followed_by(changed(stage.scenario, change), change["sample"]))
