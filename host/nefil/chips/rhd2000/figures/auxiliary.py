"""The ADC's other channels, and the impedance check."""

import numpy as np

from nefil.chips.rhd2000.figures.filters import PLAIN
from nefil.measure import fit_sine3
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

_INPUT_F = 12e-12


@experiment(quick=True)
def sensors(bench: Bench) -> Findings:
    """The replies to CONVERT(32), (48) and (49), at two levels each."""
    replies = []
    for aux_v, supply_v, celsius in ((0.5, 3.2, 20.0), (2.0, 3.6, 45.0)):
        settings = PLAIN | {"aux1": aux_v, "supply": supply_v, "temperature": celsius}
        with bench.connect(seconds=0.001, settings=settings) as device:
            device.record()
            codes = device.counters()
        rise = codes["temperature_b_code"] - codes["temperature_a_code"]
        replies.append((codes["aux1_code"], codes["supply_code"], rise))
    aux, supply, rise = np.diff(replies, axis=0)[0]
    for name, unit, paper, measured in (
        ("Aux input's step", "µV", 37.4, 1.5e6 / aux),
        ("Supply sensor's step", "µV", 74.8, 0.4e6 / supply),
        ("Temperature sensor's slope", "codes/K", 98.9, rise / 25),
    ):
        yield Figure(
            name,
            unit,
            paper=paper,
            measured=measured,
            tolerance=percent(0.1),
            origin=FITTED,
            method="From the replies that the SoC's master got, at two levels.",
        )


@experiment()
def check_currents(bench: Bench) -> Findings:
    """The full-scale current of each capacitor at 1 kHz, by the voltage across a resistor."""
    for picofarads, nanoamperes, ohms in ((0.1, 0.38, 1e6), (1, 3.8, 1e6), (10, 38, 1e5)):
        check = {"impedance_check": True, "impedance_channel": 0, "impedance_frequency": 1e3}
        recording = bench.record(
            channels=1,
            seconds=0.02,
            ideal=True,
            electrode={"resistance": ohms},
            settings=PLAIN | check | {"impedance_current": nanoamperes * 1e-9},
        )
        peak_uv = fit_sine3(recording.microvolts[:, 0], recording.rate_hz, 1e3).amplitude_uv
        yield Figure(
            f"Check current with {picofarads:g} pF",
            "nA",
            paper=nanoamperes,
            measured=peak_uv * 1e3 / ohms,
            tolerance=percent(3),
            origin=EMERGENT,
            method=f"From the voltage across {ohms / 1e6:g} MΩ, with the DAC at ±126 codes.",
        )


@experiment()
def electrodes(bench: Bench) -> Findings:
    """Impedances as the check reads them, with the amplifier's 12 pF across each."""
    bare_ohm = np.array([3e4, 1e5, 3e5, 1e6, 3e6, 1e7]) / 1j**0.8
    read_ohm = np.empty(len(bare_ohm), complex)
    for n, ohms in enumerate(np.abs(bare_ohm)):
        electrode = {"impedance": ohms, "alpha": 0.8}
        with bench.connect(channels=1, electrode=electrode, settings=PLAIN) as device:
            read_ohm[n] = device.impedance(1e3).complex_ohm[0]
    shares = read_ohm * (1 / bare_ohm + 2j * np.pi * 1e3 * _INPUT_F)
    for name, unit, expected, measured, tolerance in (
        ("Impedance read, over the circuit's", "", 1, np.abs(shares), percent(3)),
        ("Its phase, less the circuit's", "°", 0, np.degrees(np.angle(shares)), plus_minus(3)),
    ):
        yield Figure(
            name,
            unit,
            paper=None,
            expected=expected,
            measured=measured,
            tolerance=tolerance,
            origin=EMERGENT,
            method="Constant-phase electrodes of 30 kΩ to 10 MΩ at 1 kHz, each beside 12 pF.",
        )
    plot = Plot("Impedance", "At 1 kHz.", "Electrode (Ω)", "Read (Ω)")
    plot.axes.loglog(np.abs(bare_ohm), np.abs(read_ohm), "o", label="read")
    plot.axes.loglog(np.abs(bare_ohm), np.abs(read_ohm / shares), label="with 12 pF")
    yield plot
