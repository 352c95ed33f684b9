"""``sim`` against ``model`` on random scenarios, stalls, block sizes and live changes."""

import contextlib
import random

import numpy as np
import pytest

import nefil
from nefil.chip import chip_names, find_chip
from nefil.device import Device
from nefil.progress import Progress
from nefil.recording import concatenated
from nefil.session import Session
from nefil.targets.base import RunMode
from nefil.targets.fit import emulator_for, flattened, stimulus_named
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil_soc.build_spec import BuildSpec
from support import random_scenarios
from support.campaign import seeds
from support.runs import SMALL

CLOCKS = 60_000
BUILDS = [*((name, False) for name in chip_names()), ("sigma512", True)]
"""What ``sim`` builds of each chip, and one chip as pipelined as on a board."""


def change_something(draw, device, chip):
    now = device.scenario
    replays = [each for each in now.to_tables().get("signal", []) if each["kind"] == "replay"]
    for _ in range(50):
        change = random_scenarios.settings(draw, chip, draw.randint(1, 3), live=True)
        if draw.random() < 0.3:
            change["signals"] = random_scenarios.signals(draw, now.channels, now.rate_hz) + replays
        with contextlib.suppress(nefil.InputError):
            device.set(**change)
        if device.scenario.to_tables() != now.to_tables():
            return


@pytest.mark.slow
@pytest.mark.parametrize("seed", seeds(2))
@pytest.mark.parametrize(("name", "pipelined"), BUILDS)
def test_sim_equals_the_model(name, pipelined, seed, tmp_path):
    draw, chip = random.Random(f"{name} {pipelined} {seed}"), find_chip(name)
    channels = chip.design.max_channels if chip.design.max_channels <= 64 else SMALL
    emulator = emulator_for(chip, channels, stimulus_named(None, None))
    frames = CLOCKS // emulator.clocks_per_frame(emulator.channels)
    scenario = random_scenarios.scenario(draw, chip, channels, 2 * frames, tmp_path)

    spec = BuildSpec(emulator if pipelined else flattened(emulator))
    simulator = open_simulator(spec, Progress(shown=False))
    simulator.stall(seed, draw.choice([64, 1000, 10_000]))
    session, blocks = Session(scenario, SocTarget(SimWire(simulator)), RunMode(), check=True), []
    with Device(session) as device:
        for _ in range(4):
            most = max(frames // chip.frames_per_sample // 3, 2)
            for samples in (draw.randint(1, 3), draw.randint(1, most)):
                blocks += session.blocks(samples, run_ahead=draw.random() < 0.5)
            change_something(draw, device, chip)
        blocks += session.blocks(most // 2, run_ahead=True)
        history, verdict = device.history, session.comparison.check()
    assert verdict.passed, f"{verdict.detail}\n{history.to_toml()}"
    assert history.changes

    # The model again, from the run's history and in blocks of its own choice.
    with nefil.connect(history, "model") as device:
        got, wanted = concatenated(blocks), device.record()
    assert got.gaps == []
    np.testing.assert_array_equal(got.steps, wanted.steps, history.to_toml())
    for stream in wanted.streams:
        np.testing.assert_array_equal(got.streams[stream].steps, wanted.streams[stream].steps)
