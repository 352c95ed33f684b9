"""Runs of the chips with loops, whose tests share one simulation build each."""

import contextlib

import nefil
from nefil.progress import Progress
from nefil.recording import concatenated
from nefil.scenario import program_of
from nefil.session import Session
from nefil.targets.base import RunMode
from nefil.targets.fit import emulator_for
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil_soc.build_spec import BuildSpec


def offsets(levels_v):
    return [{"kind": "offset", "level": v, "channels": str(n)} for n, v in enumerate(levels_v)]


def simulated(scenario, stages=None, stimulus=None):
    """Records on ``sim``, and holds every word and the chip's counters to the model's."""
    chip = program_of(scenario).chip
    spec = BuildSpec(emulator_for(chip, scenario.channels, stimulus, stages))
    target = SocTarget(SimWire(open_simulator(spec, Progress(False))))
    with contextlib.closing(Session(scenario, target, RunMode(), check=True)) as session:
        blocks = list(session.blocks(scenario.samples_in(scenario.seconds), run_ahead=True))
        verdict, counters = session.comparison.check(), target.counters()
    assert verdict.passed, verdict.detail
    with nefil.connect(scenario, "model") as device:
        device.record()
        shared = {name: n for name, n in device.counters().items() if name in counters}
    assert "port_locked" in shared
    assert shared == {name: counters[name] for name in shared}
    return concatenated(blocks)


def judged(scenario):
    """On the model: the recording, the chip's own checks by name, and its warnings."""
    program = program_of(scenario)
    with nefil.connect(scenario, "model") as device:
        recording = device.record()
        checks = program.chip.health(device.counters(), {"signal": recording.steps[-1]})
    warnings = " ".join(program.chip.warnings(program, scenario.settings))
    return recording, {check.name: check for check in checks}, warnings
