"""All that the host and the firmware would give the chip in a run, worked out on the model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import numpy as np

from nefil.chip import Registers
from nefil.errors import InputError
from nefil.model.emulator import EmulatorModel
from nefil.scenario import Scenario, program_of
from nefil.signals.program import Program
from nefil.targets.fit import emulator_for, faults_needed, tones_needed
from nefil.timeline import stages_of
from nefil_gateware.dsp.tables import KERNEL_TAPS
from nefil_gateware.spec import EmulatorSpec, Write
from nefil_gateware.stimulus.spec import SOURCES, StimulusSpec, sources_used

MOST_WORDS = 1 << 22
"""Of the replay's ROM, and of the script's."""
_BLOCK_WORDS = 1 << 18


@dataclass(frozen=True)
class Script:
    spec: EmulatorSpec
    first: Mapping[str, list[int]]
    """The registers at power-up."""
    writes: list[Write]
    replay: list[int]
    replay_row: int
    words: np.ndarray
    """The model's, from the first frame after the bring-up: uint32, frames × words. There are none
    where the chip waits for an outside master."""


class _Logged(EmulatorModel):
    def __init__(self, program: Program) -> None:
        self.states: dict[int, Registers] = {0: program.registers}
        super().__init__(program)

    def _set(self, changes: Registers) -> None:
        super()._set(changes)
        self.states[self.frame] = self.registers


def _spec_for(
    program: Program, states: Mapping[int, Registers], stages: int | None
) -> EmulatorSpec:
    """With only the sources that the scenario uses."""
    registers, switch = program.registers, program.chip.design.noise_switch
    used = set(sources_used(registers))
    if switch and any(np.any(each.get(switch, 0)) for each in states.values()):
        used.add("noise")
    stimulus = StimulusSpec(max(tones_needed(registers), 1), tuple(s for s in SOURCES if s in used))
    return emulator_for(program.chip, program.channels, stimulus, stages, faults_needed(registers))


def _differences(spec: EmulatorSpec, states: Mapping[int, Registers]) -> Iterator[Write]:
    for (_, old), (frame, new) in pairwise(states.items()):
        for name in (each for each in new if each in spec.registers):
            for element in np.flatnonzero(new[name] != old.get(name, 0)).tolist():
                yield Write(frame, name, int(new[name][element]), element)


def _hand_over(states: dict[int, Registers], switch: str, frame: int) -> dict[int, Registers]:
    """An outside master gets the pins only after the bring-up."""
    before = {f: {**each, switch: np.zeros(1, np.int64)} for f, each in states.items() if f < frame}
    latest = states[max(f for f in states if f <= frame)]
    return {**before, frame: latest, **{f: each for f, each in states.items() if f > frame}}


def _replay(program: Program, frames: int) -> tuple[list[int], int]:
    if not (feed := program.feed):
        return [], 0
    rows = int(frames / program.chip.design.frame_rate_hz * feed.rate_hz) + 2 * KERNEL_TAPS
    if rows * feed.pairs > MOST_WORDS:
        raise InputError(
            f"the replay would need a ROM of {rows * feed.pairs:,} words, and an export holds "
            f"{MOST_WORDS:,}. Give fewer --seconds or --channels."
        )
    return feed.words(0, rows * feed.pairs).tolist(), feed.pairs


def script_of(scenario: Scenario, stages: int | None, kept_frames: int) -> Script:
    program = program_of(scenario)
    chip, design = program.chip, program.chip.design
    end = program.zero_frame + scenario.samples_in(scenario.seconds) * chip.frames_per_sample
    replay = _replay(program, end)
    switch = design.outside_switch or ""
    outside = np.any(program.registers.get(switch, 0))
    model = _Logged(program)
    try:
        model.driver.bring_up()
        for before, stage in pairwise(stages_of(scenario)):
            model.write(stage.frame, stage.writes_after(before))
        words, _ = model.run(0 if outside else min(kept_frames, end - model.frame))
        while model.has_plans and model.frame < end:
            model.run(min(max(_BLOCK_WORDS // words.shape[1], 1), end - model.frame))
    finally:
        model.close()
    states = _hand_over(model.states, switch, design.bring_up_frames) if outside else model.states
    spec = _spec_for(program, states, stages)
    every = chain(_differences(spec, states), chip.firmware_writes(states, end))
    writes = sorted(islice(every, MOST_WORDS + 1), key=lambda write: write.frame)
    if len(writes) > MOST_WORDS:
        raise InputError(
            f"the firmware would make over {MOST_WORDS:,} writes. Give fewer --seconds."
        )
    first = {name: values.tolist() for name, values in states[0].items()}
    return Script(spec, first, writes, *replay, words.view("<u4"))
