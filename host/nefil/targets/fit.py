"""Which build a scenario needs, and whether a given one will do."""

import re
from dataclasses import replace

import numpy as np

from nefil.chip import Chip, Registers, find_chip
from nefil.errors import InputError, unknown
from nefil.signals.program import Program
from nefil_gateware.faults.spec import MOST_FAULTS
from nefil_gateware.spec import EmulatorSpec
from nefil_gateware.stimulus.spec import (
    BASIC_SOURCES,
    DEFAULT_TONES,
    MAX_TONES,
    SOURCES,
    StimulusSpec,
    sources_used,
)
from nefil_soc.build_spec import BuildSpec

_FAULTS_AT_ONCE = 8
"""So that one more fault seldom means a new simulation."""


def tones_needed(registers: Registers) -> int:
    return sum(bool(re.fullmatch(r"tone\d+_on", name)) for name in registers)


def faults_needed(registers: Registers) -> int:
    return sum(bool(re.fullmatch(r"fault\d+_effect", name)) for name in registers)


def emulator_for(
    chip: Chip,
    channels: int,
    stimulus: StimulusSpec | None = None,
    stages: int | None = None,
    faults: int = 0,
) -> EmulatorSpec:
    # A scenario's copy of a chip may have shorter frames, and one build must serve them all.
    design = find_chip(chip.name).design
    if not 1 <= channels <= design.max_channels:
        raise InputError(
            f"{chip.name} has no {channels} channels. Give 1 to {design.max_channels}."
        )
    built = design.padded_channels(channels)
    if stages is not None and stages not in design.stage_choices:
        choices = ", ".join(map(str, design.stage_choices))
        raise InputError(f"{chip.name} cannot have {stages} stages. Give one of: {choices}.")
    if not 0 <= faults <= MOST_FAULTS:
        raise InputError(f"a build cannot have {faults} faults. Give 0 to {MOST_FAULTS}.")
    stages = stages or design.default_stages(built)
    return EmulatorSpec(design, built, stages, stimulus or StimulusSpec(), faults=faults)


def simulated_for(program: Program, stages: int | None = None, channels: int = 0) -> EmulatorSpec:
    """What ``sim`` builds for a scenario, with ``channels`` at least."""
    faults = -(-faults_needed(program.registers) // _FAULTS_AT_ONCE) * _FAULTS_AT_ONCE
    stimulus, channels = stimulus_for(program.registers), max(channels, program.channels)
    return emulator_for(program.chip, channels, stimulus, stages, faults)


def flattened(emulator: EmulatorSpec) -> EmulatorSpec:
    """What gives the same bytes, and simulates fastest. Merged stages are worked out on every
    clock, so a pipeline that mostly stands still is better left as it is."""
    design = emulator.design
    if not (design.merges_stages and design.flat_slots):
        return emulator
    return replace(emulator, stages=design.stage_choices[-1], flat=True)


def stimulus_for(registers: Registers) -> StimulusSpec:
    """One of two sets of sources, so that changing a scenario's signals seldom means a new build,
    and plain scenarios do not pay for simulating the rest."""
    plain = set(sources_used(registers)) <= set(BASIC_SOURCES)
    tones = max(tones_needed(registers), DEFAULT_TONES)
    return StimulusSpec(tones, BASIC_SOURCES if plain else SOURCES)


def stimulus_named(tones: int | None, sources: str | None) -> StimulusSpec:
    """From the flags ``--tones`` and ``--sources``."""
    if tones is not None and not 0 <= tones <= MAX_TONES:
        raise InputError(f"--tones: {tones} is out of range. Give 0 to {MAX_TONES}.")
    names = SOURCES if sources is None else [each.strip() for each in sources.lower().split(",")]
    for name in names:
        if name not in (*SOURCES, "none"):
            raise InputError(f"--sources: {unknown('source', name, (*SOURCES, 'none'))}")
    chosen = tuple(each for each in SOURCES if each in names)
    return StimulusSpec(DEFAULT_TONES if tones is None else tones, chosen)


def check_fit(spec: BuildSpec, chip: str, channels: int, registers: Registers) -> None:
    built = spec.emulator
    tones = max(tones_needed(registers), built.stimulus.tones)
    has, used = built.stimulus.sources, sources_used(registers)
    faults = [f"it has no {name}" for name in used if name not in has]
    if "noise" not in has and np.any(registers.get(built.design.noise_switch or "", 0)):
        faults.append("it lacks the chip's own noise, and so runs only with --ideal")
        used += ("noise",)
    sources = [name for name in SOURCES if name in has + used]
    if chip != built.design.name:
        faults.append(f"it is {built.design.name}, not {chip}")
    if channels > built.channels:
        faults.append(f"it has {built.channels} channels, not {channels}")
    if tones > built.stimulus.tones:
        faults.append(f"it has {built.stimulus.tones} tones a channel, not {tones}")
    planted = max(faults_needed(registers), built.faults)
    if planted > built.faults:
        faults.append(f"it has room for {built.faults} faults, not {planted}")
    if faults:
        verb = f"build {chip} --board {spec.board}" if spec.board != "sim" else f"serve {chip}"
        raise InputError(
            f"the device's build cannot run this scenario: {'; '.join(faults)}. This one would: "
            f"nefil {verb} --channels {max(channels, built.channels)} --tones {tones} "
            f"--sources {','.join(sources) or 'none'}" + f" --faults {planted}" * bool(planted)
        )
