"""Programming, modules, and what only silicon has."""

import numpy as np

from nefil import measure
from nefil.chips.sigma512.figures.inputs import AT_FULL_RATE, CHANNELS, sine
from nefil.chips.sigma512.settings import NOMINAL_BIAS
from nefil.reproduce import (
    EMERGENT,
    Bench,
    Figure,
    Findings,
    exactly,
    experiment,
    not_emulated,
    percent,
)
from nefil_gateware.chips.sigma512 import spec


@experiment(quick=True)
def programming(bench: Bench) -> Findings:
    """The bias DACs' read-back, and a slower clock."""
    codes, held = [1, 10, 21, 31, NOMINAL_BIAS], []
    with bench.connect(
        sine(100, 4e-4), channels=CHANNELS, settings={"sample_rate": 7500}
    ) as device:
        for code in codes:
            device.set(amplifier_bias=code, converter_bias=spec.BIAS_CODES - code)
            recording = device.record(0.04)
            [module] = device.read_back()
            held.append((module["amplifier_bias"], spec.BIAS_CODES - module["converter_bias"]))
    yield Figure(
        "Bias codes that read back",
        "%",
        paper="read back",
        expected=100,
        measured=100 * np.mean(np.transpose(held) == codes),
        tolerance=exactly(),
        origin=EMERGENT,
        method="Five codes on both DACs. The model has no wires: on any other target they are "
        "written and read over the two.",
    )
    yield Figure(
        "Sample rate with the clock ÷4",
        "kS/s",
        paper="programmable",
        expected=7.5,
        measured=0.1 / measure.fit_sine4(recording.steps.mean(axis=1), 1.0).frequency_hz,
        tolerance=percent(0.1),
        origin=EMERGENT,
        method="Samples in a cycle of a 100 Hz sine.",
    )


@experiment()
def modules(bench: Bench) -> Findings:
    """Eight modules at once, with another frequency on every channel."""
    channels, volts = spec.DESIGN.max_channels, 1e-3
    tones_hz = 500 + 0.5 * np.arange(channels)
    recording = bench.record(
        sine(tones_hz[0], volts, frequency_step=0.5),
        channels=channels,
        seconds=0.03,
        ideal=True,
        settings={"gain": 50, "aaf": 20, **AT_FULL_RATE},
    )
    fits = [measure.fit_sine4(column, recording.rate_hz) for column in recording.microvolts.T]
    own = np.abs([fit.frequency_hz for fit in fits] - tones_hz) < 0.1
    yield Figure(
        "Channels of eight modules",
        "",
        paper=4096,
        measured=own.sum(),
        tolerance=exactly(),
        origin=EMERGENT,
        method="Those whose fitted frequency is the one put in; neighbours lie 0.5 Hz apart.",
    )


@experiment(quick=True)
def silicon(bench: Bench) -> Findings:
    """What an emulation has no part in."""
    for name, unit, paper in (
        ("Power for each channel", "µW", 244),
        ("Power of the chip", "mW", 125),
        ("Area of the chip", "mm²", 55.8),
        ("Area of a pixel", "mm²", 0.099),
        ("Transistors in a CIC", "", 5850),
        ("Bias currents against their codes", "", "slightly high"),
    ):
        yield not_emulated(name, unit, paper=paper, reason="The emulation has no transistors.")
    yield not_emulated("Weight of a module", "mg", paper=350, reason="There is no module.")
