"""Scenarios with the whole preparation in them, and the stimulus's samples with no chip."""

import json

import numpy as np
from scipy.signal import welch

from nefil.model.shared import SharedModel
from nefil.model.stimulus import StimulusModel
from nefil.scenario import program_of
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP
from support.runs import recorded_steps, sigma512, sine

TICK_HZ = 120_000


def signal(kind, **keys):
    return {"kind": kind, **keys}


def every_kind(*more, **keys):
    """Fast and dense, so that a few milliseconds hold many of each event."""
    return sigma512(
        sine(700, "30 uV", phase_step="7 deg"),
        signal("chirp", start_frequency=200, sweep="log", duration="7.01 ms", start="1 ms"),
        signal("noise", rms="5 uV", color="pink"),
        signal("offset", level="0.2 mV", spread="0.1 mV", drift="-3 mV/s", drift_spread="1 mV/s"),
        signal("spikes", units=14, rate=90, burst=0.3, amplitude_spread=0.3, unit_spread=0.1),
        signal("lfp", exponent=1.3, rhythms=[8, 40]),
        signal("trials", frequency=130, duration="3 ms", latency="1 ms", start=0, rate_gain=2),
        signal("mains", frequency=60),
        signal("ripple", amplitude="100 mV"),
        signal("pulses", frequency=311, gap="50 us", count=4, tail=0.3, start="2 ms", spread=0.3),
        signal("motion", frequency=90, duration="8 ms", amplitude="-0.3 mV"),
        signal("current", frequency=900, amplitude="0.5 nA", channels="0-8"),
        *more,
        **{"electrode": {"spread": 0.3, "open": "9", "shorted": "3"}, **keys},
    )


def stimulus_blocks(scenario, ticks, block=1 << 14):
    """The model's µV at the chip's inputs, from the reset on, a block at a time."""
    program = program_of(scenario)
    shared = SharedModel(program.registers, program.feed)
    stimulus = StimulusModel(range(program.running_channels), program.registers)
    for first in range(0, ticks, block):
        count = min(block, ticks - first)
        steps = stimulus.run(shared.plan(first, count), first, count)
        yield steps[:, : scenario.channels] * (VOLTS_PER_STEP * 1e6)


def stimulus_uv(scenario):
    """The same from time zero on, for the scenario's length: ticks × channels."""
    zero = program_of(scenario).zero_tick
    blocks = stimulus_blocks(scenario, zero + round(scenario.seconds * TICK_HZ))
    return np.concatenate(list(blocks))[zero:]


def band_means(samples_uv, segment, edges_hz, theory):
    """In each band, the mean over channels of the density, as a share of ``theory``'s µV²/Hz."""
    spectra = [welch(each, TICK_HZ, nperseg=segment) for each in samples_uv.T.astype(np.float32)]
    hertz, density = spectra[0][0][1:], np.mean([each[1:] for _, each in spectra], axis=0)
    bands = np.digitize(hertz, edges_hz)
    return np.array(
        [np.mean((density / theory(hertz))[bands == n]) for n in range(1, len(edges_hz))]
    )


def truth_table(folder, name):
    """A run's ``truth/<name>.csv``, by column."""
    path = folder / "truth" / f"{name}.csv"
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)


def recorded_uv(folder, channels):
    """A run's signal, scaled as a reader of its header would."""
    [header] = folder.glob("recording/**/structure.oebin")
    stream = json.loads(header.read_bytes())["continuous"][0]
    return recorded_steps(folder, channels) * stream["channels"][0]["bit_volts"]
