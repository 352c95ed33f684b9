"""Single units: where they lie, and how they fire."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.formats.paths import locate
from nefil.parameters import Integer, Parameter, Quantity, blamed
from nefil.signals.kind import Context, SignalKind, Values
from nefil.signals.population import BURST_WAIT_S, MOST_PEAK_V, Population, Unit
from nefil.signals.program import Program
from nefil.signals.waveforms import BUILT_IN, Waveform, load_waveforms
from nefil_gateware.stimulus.spec import MAX_UNITS

_SIDEWAYS_UM, _HEIGHT_UM = 8.0, (10.0, 30.0)
"""How far from its site a unit may lie: along the probe's face, and above it."""


def _waveforms(values: Values) -> tuple[Waveform, ...]:
    file = values["waveforms"]
    return load_waveforms(Path(file), values["waveform_rate"]) if file else BUILT_IN


class Spikes(SignalKind):
    name = "spikes"
    doc = "Units that are spread evenly over `channels`, and fire at random."
    parameters = (
        Integer("units", "How many.", 8, (1, MAX_UNITS)),
        Quantity("rate", "A unit's mean, bursts included, between trials.", 10.0, "Hz", (0.0, 1e3)),
        Quantity(
            "amplitude", "The trough on the nearest channel.", 100e-6, "V", (0.0, MOST_PEAK_V)
        ),
        Quantity("refractory", "Default: a waveform's length.", None, "s", (0.0, 0.1)),
        Quantity("burst", "The chance that another spike follows at once.", 0.0, "", (0.0, 0.9)),
        Quantity("amplitude_spread", "From spike to spike: σ, as a share.", 0.05, "", (0.0, 0.4)),
        Quantity(
            "unit_spread", "Between units: σ of ln amplitude and ln rate.", 0.0, "", (0.0, 1.0)
        ),
        Quantity("reach", "Sets how fast a spike fades with distance.", 25e-6, "m", (1e-6, 1e-2)),
        Parameter("waveforms", "A .npy of waveforms × samples, which units take in turn.", None),
        Quantity("waveform_rate", "Its rate. Default: the recording's.", None, "Hz", (1e3, 1e6)),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        with blamed("waveforms"):
            if values["waveforms"] is not None:
                values["waveforms"] = str(locate(values["waveforms"], context.folder))
                values["waveform_rate"] = values["waveform_rate"] or context.chip.rate_hz
            length_s = _waveforms(values)[0].duration_s
        if values["refractory"] is None:
            values["refractory"] = float(length_s)
        if values["refractory"] < length_s * (1 - 1e-9):
            raise InputError(
                f"refractory: a unit cannot overlap itself. Give {length_s * 1e3:.4g} ms or more."
            )
        most_hz = 0.9 / (values["refractory"] + values["burst"] * BURST_WAIT_S)
        if values["rate"] > most_hz:
            raise InputError(
                f"rate: its `refractory` and `burst` allow a unit {math.floor(most_hz)} Hz at most."
            )

    def add(self, values: Values, program: Program) -> None:
        count, channels, waveforms = values["units"], list(values["channels"]), _waveforms(values)
        population = program.population = program.population or Population()
        sites_um = program.positions_um[channels]
        along, across, up, height, *sizes = program.random("spikes").random((6, count))
        homes_um = sites_um[((np.arange(count) + along) / count * len(channels)).astype(int)]
        places_um = np.column_stack(
            [
                homes_um + _SIDEWAYS_UM * (2 * np.column_stack([across, up]) - 1),
                np.interp(height, (0, 1), _HEIGHT_UM),
            ]
        )
        # Uniform in the logarithm, so that no unit is an outlier.
        peak_factors, rate_factors = np.exp(
            values["unit_spread"] * math.sqrt(3) * (2 * np.array(sizes) - 1)
        )
        for number, place_um in enumerate(places_um):
            squares = np.sum((sites_um - place_um[:2]) ** 2, axis=1) + place_um[2] ** 2
            footprint = np.zeros(program.channels)
            footprint[channels] = (1 + squares / (values["reach"] * 1e6) ** 2) ** -1.5
            unit = Unit(
                place_um,
                footprint / footprint.max(),
                waveforms[number % len(waveforms)],
                values["amplitude"] * peak_factors[number],
                values["rate"] * rate_factors[number],
                values["refractory"],
                values["burst"],
                values["amplitude_spread"],
            )
            population.units.append(unit)

    def finish(self, program: Program) -> None:
        assert program.population
        program.population.load(program)
