"""The plating DAC at work: the paper's figures 15b, 21 and 22."""

from collections import deque

import numpy as np

from nefil.chips.sigma512.figures.inputs import AT_FULL_RATE, CHANNELS
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    percent,
    plus_minus,
)

_RESISTOR_OHM = 47e3
_RESISTOR = {"resistance": _RESISTOR_OHM, "impedance": 0}
_RESISTOR_TONES_HZ = (250, 500, 1000)
_SPECTRUM_HZ = (200, 500, 1000, 2000, 5000)
_PLATING_S, _REST_S = 45, 5


@experiment(quick=True)
def resistor(bench: Bench) -> Findings:
    """A 47 kΩ resistor on six channels, by sines that the firmware plays on the plating DAC."""
    plot = Plot("A 47 kΩ resistor", "As the paper's figure 22.", "Frequency (Hz)", "Measured (kΩ)")
    with bench.connect(channels=CHANNELS, electrode=_RESISTOR) as device:
        for hertz in _RESISTOR_TONES_HZ:
            found_kohm = device.impedance(hertz, current=10e-9, channels="0-5").magnitude_ohm / 1e3
            plot.axes.plot(np.full(6, hertz), found_kohm, "o", color="C0")
            yield Figure(
                f"47 kΩ at {hertz} Hz",
                "kΩ",
                paper=47,
                measured=found_kohm,
                tolerance=percent(10),
                origin=EMERGENT,
                method="A 10 nA sine, fitted in the samples, over the chain's known response.",
            )
    plot.axes.axhspan(42.3, 51.7, color="C1", alpha=0.15, label="the paper's ±10%")
    plot.axes.set(xticks=_RESISTOR_TONES_HZ, ylim=(38, 56))
    yield plot


@experiment()
def cleaning(bench: Bench) -> Findings:
    """One cycle of the cleaning sweep, read across a resistor with the clock at its slowest."""
    settings = {"sequence": "clean", "sample_rate": 1e3, "gain": 20, "offset_calibration": False}
    recording = bench.record(channels=CHANNELS, seconds=180, electrode=_RESISTOR, settings=settings)
    each_tenth_na = (
        recording.microvolts.reshape(-1, 100 * CHANNELS).mean(axis=1) / _RESISTOR_OHM * 1e3
    )
    times_s = (np.arange(len(each_tenth_na)) + 0.5) / 10
    rising = slice(1, max(int(each_tenth_na.argmax()), 3))
    slope, start_na = np.polyfit(times_s[rising], each_tenth_na[rising], 1)
    for name, unit, paper, measured, tolerance in (
        ("Cleaning sweep, from", "nA", -30, start_na, plus_minus(1)),
        ("Cleaning sweep, to", "nA", 150, each_tenth_na.max(), plus_minus(1)),
        ("Cleaning sweep, slope", "nA/s", 2, slope, percent(1)),
    ):
        yield Figure(
            name,
            unit,
            paper=paper,
            measured=measured,
            tolerance=tolerance,
            origin=FITTED,
            method="The voltage across 47 kΩ, in steps of 0.1 s. The settings are the paper's.",
        )
    plot = Plot("The cleaning sweep", "Every code of its range.", "Time (s)", "Current (nA)")
    plot.axes.plot(times_s, each_tenth_na)
    yield plot


@experiment()
def plating(bench: Bench) -> Findings:
    """Bare electrodes, before and after 10 nA for 45 s."""
    plot = Plot(
        "Impedance before and after plating",
        "As the paper's figure 21, and over frequency. The mean of 12 sites.",
        "Frequency (Hz)",
        "Magnitude (MΩ)",
    )
    with bench.connect(
        channels=CHANNELS, electrode={"preset": "bare"}, settings=AT_FULL_RATE
    ) as device:
        for state, paper_mohm in (("bare", 5.4), ("plated", 0.2)):
            if state == "plated":
                device.set(sequence="plate", plating_current=10e-9, sequence_seconds=_PLATING_S)
                deque(device.stream(_PLATING_S + _REST_S), maxlen=0)
            found_mohm = {f: device.impedance(f).magnitude_ohm / 1e6 for f in _SPECTRUM_HZ}
            plot.axes.loglog(_SPECTRUM_HZ, np.mean([*found_mohm.values()], 1), "o-", label=state)
            yield Figure(
                f"Impedance at 1 kHz, {state}",
                "MΩ",
                paper=paper_mohm,
                measured=found_mohm[1000],
                tolerance=percent(20),
                origin=FITTED,
                method="Each of 12 sites, by a sine on the plating DAC.",
            )
    plot.axes.set_xticks(_SPECTRUM_HZ, map(str, _SPECTRUM_HZ))
    plot.axes.set_xticks([], minor=True)
    yield plot
