"""Short ways to a scenario and to its samples."""

from pathlib import Path
from unittest import mock

import numpy as np

import nefil
from nefil.chips.sigma512.model import Sigma512Model
from nefil.scenario import program_of
from nefil.targets.sim import SimWire
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

SMALL = 12
"""The fewest channels that a sigma512 is built with. Tests that keep to it share one build."""
TONES = Path(__file__).resolve().parents[2] / "examples/scenarios/tones.toml"
"""For where any scenario will do: it needs only the build that most tests share."""


def sine(frequency, amplitude, **keys):
    return {"kind": "sine", "frequency": frequency, "amplitude": amplitude, **keys}


def sigma512(*signals, channels=SMALL, seconds=0.02, **keys):
    return nefil.Scenario("sigma512", signals=signals, channels=channels, seconds=seconds, **keys)


def busy(**keys):
    """A different signal on every channel, from several sources at once."""
    return sigma512(
        sine(700, "300 uV", frequency_step=13, phase_step="7 deg"),
        {"kind": "noise", "rms": "20 uV"},
        {"kind": "noise", "rms": "10 uV", "color": "pink"},
        {"kind": "offset", "level": "-1 mV", "channels": "5"},
        **keys,
    )


def record(scenario, target="model"):
    with nefil.connect(scenario, target) as device:
        return device.record()


def electrode_uv(scenario):
    """What the stimulus gives the chip's model from time zero on, ticks × up to 16 channels."""
    blocks, convert = [], Sigma512Model.run

    def tapped(model, registers, first_tick, voltage):
        blocks.append(voltage * (VOLTS_PER_STEP * 1e6))
        return convert(model, registers, first_tick, voltage)

    assert scenario.channels <= 16, "more channels would be spread over threads"
    with mock.patch.object(Sigma512Model, "run", tapped):
        record(scenario)
    return np.concatenate(blocks)[program_of(scenario).zero_tick :, : scenario.channels]


def listed(gaps, samples, trail=0):
    """For each sample, whether it lies in a gap or within ``trail`` samples after one."""
    flags = np.zeros(samples, bool)
    for first_sample, count in gaps:
        flags[first_sample : first_sample + count + trail] = True
    return flags


def stalled_link(seed, longest_clocks):
    """Within this context, every simulated SoC's link stalls at random."""
    plain = SimWire.__init__

    def stalling(wire, *arguments, **keys):
        plain(wire, *arguments, **keys)
        wire.simulator.stall(seed, longest_clocks)

    return mock.patch.object(SimWire, "__init__", stalling)


def recorded_steps(folder, channels):
    """A run folder's signal, as int16 samples × channels."""
    [path] = folder.glob("recording/**/*signal/continuous.dat")
    return np.fromfile(path, "<i2").reshape(-1, channels)
