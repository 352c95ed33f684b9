"""The ``[electrode]`` table, and the test current that may be sent through it."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Choice, Parameter, Quantity, blamed, parse_table
from nefil.signals.kind import Context, SignalKind, Values, below_nyquist
from nefil.signals.pole_fit import (
    LARGEST_WEIGHT,
    TOP_CYCLES,
    bank_ohm,
    impedance_weights,
    noise_weights,
)
from nefil.signals.program import NOISE_CREST, Program, Tone, voltage_steps
from nefil.signals.timing import Player, frequency_key
from nefil.units import format_channels, parse_channels
from nefil_gateware.stimulus import spec

BOLTZMANN_J_PER_K = 1.380649e-23
OPEN_SCALE = 30.0
"""An open site's impedance, as a multiple of a good one's."""
_MOST_SPREAD_SIGMAS = 3.0
_MOST_AMPERES = 200e-9
_BAND_HZ, _MOST_MISFIT = (10.0, 10e3), 0.05

PRESETS = {
    # Papadopoulou, Hermiz, Grace and Denes, Sensors, 2024, give the magnitudes at 1 kHz.
    "bare": {"resistance": 20e3, "impedance": 5.4e6, "alpha": 0.9},
    "pedot": {"resistance": 20e3, "impedance": 0.193e6, "alpha": 0.8},
    "resistor": {"resistance": 47e3, "impedance": 0.0},
    # Fitted: the 12 nV/√Hz that gives the electrode noise of Sharma et al., Micromachines, 2018.
    "microwire": {"resistance": 8.4e3, "impedance": 50e3, "alpha": 0.8},
}
_DEFAULTS = {"resistance": 0.0, "impedance": 0.0, "alpha": 0.85}

KEYS = (
    Choice(
        "preset", "Fills in the next three. Default: pedot, if none is given.", None, (*PRESETS,)
    ),
    Quantity("resistance", "The access resistance, in series.", None, "ohm", (0.0, 20e6)),
    Quantity("impedance", "The constant-phase element's, at 1 kHz.", None, "ohm", (0.0, 20e6)),
    Quantity("alpha", "Its exponent: 1 is a capacitor.", None, "", (0.5, 1.0)),
    Quantity("transfer_resistance", "Across it.", 10e9, "ohm", (1e3, 1e13)),
    Quantity("temperature", "In kelvin.", 310.0, "", (0.0, 400.0)),
    Quantity("spread", "Between sites: σ of the impedance's logarithm.", 0.0, "", (0.0, 1.0)),
    Parameter("open", "Channels that get no signal, and have 30 times the impedance.", None),
    Parameter("shorted", "Channels that get no signal, and have no impedance.", None),
)


def parse_electrode(table: Any, channels: int) -> dict[str, Any]:
    values = parse_table(KEYS, table)
    if values["preset"] is None and values["resistance"] is None and values["impedance"] is None:
        values["preset"] = "pedot"
    for key, default in (_DEFAULTS | PRESETS.get(values["preset"], {})).items():
        values[key] = default if values[key] is None else values[key]
    if values["resistance"] + values["impedance"] < 100:
        raise InputError(
            "give `resistance` or `impedance` 100 ohm or more, or leave the table out."
        )
    for key in ("open", "shorted"):
        with blamed(key):
            given = values[key] not in (None, [], "")
            values[key] = format_channels(parse_channels(values[key], channels)) if given else None
    if both := {*_sites(values, "open", channels)} & {*_sites(values, "shorted", channels)}:
        raise InputError(f"channel {min(both)} cannot be both open and shorted.")
    return values


def _sites(values: Values, key: str, channels: int) -> list[int]:
    return list(parse_channels(values[key], channels)) if values[key] else []


@dataclass(frozen=True)
class Electrodes:
    """A Randles circuit, and each site's multiple of its impedance."""

    values: Values
    scales: np.ndarray
    cut: np.ndarray
    """The sites that no signal reaches."""
    tick_rate_hz: float
    shunt_f: float = 0.0
    """The amplifier's input capacitance, which lies across the electrode."""

    @cached_property
    def weights_ohm(self) -> np.ndarray:
        return impedance_weights(self.impedance_ohm, spec.ELECTRODE_POLES, self.tick_rate_hz)

    def played_ohm(self, hertz: np.ndarray | float) -> np.ndarray:
        """As near as the gateware's fixed poles come to ``impedance_ohm``."""
        return bank_ohm(self.weights_ohm, np.atleast_1d(hertz) / self.tick_rate_hz)

    def warnings(self) -> list[str]:
        hertz = np.geomspace(_BAND_HZ[0], min(_BAND_HZ[1], TOP_CYCLES * self.tick_rate_hz), 50)
        misfits = np.abs(np.abs(self.played_ohm(hertz) / self.impedance_ohm(hertz)) - 1)
        if misfits.max() <= _MOST_MISFIT:
            return []
        return [
            f"The electrode's impedance is {misfits.max():.0%} off its circuit's at "
            f"{hertz[misfits.argmax()]:.0f} Hz. A lower `alpha` or a higher `transfer_resistance` "
            "is followed more closely."
        ]

    def impedance_ohm(self, hertz: np.ndarray) -> np.ndarray:
        keys = self.values
        element = keys["impedance"] / (1j * hertz / 1e3) ** keys["alpha"]
        ohms = keys["resistance"] + element / (1 + element / keys["transfer_resistance"])
        return ohms / (1 + 2j * np.pi * hertz * self.shunt_f * ohms) if self.shunt_f else ohms

    def noise_psd(self, hertz: np.ndarray) -> np.ndarray:
        """V²/Hz of a site whose scale is 1."""
        return 4 * BOLTZMANN_J_PER_K * self.values["temperature"] * self.impedance_ohm(hertz).real


def add_electrodes(values: Values, program: Program) -> None:
    channels, rate_hz, poles = range(program.channels), program.tick_rate_hz, spec.ELECTRODE_POLES
    sigmas = program.scatter("electrode", channels).clip(-_MOST_SPREAD_SIGMAS, _MOST_SPREAD_SIGMAS)
    scales = np.exp(sigmas * values["spread"] * (not program.ideal))
    cut = np.zeros(program.channels, bool)
    for key, scale in {"open": OPEN_SCALE, "shorted": 0.0}.items():
        sites = _sites(values, key, program.channels)
        scales[sites], cut[sites] = scale, True
    if shunt_f := getattr(program.chip, "input_capacitance_f", 0.0):
        # The sites share one circuit, so each scale is made right at 1 kHz.
        bare_ohm = Electrodes(values, scales, cut, rate_hz).impedance_ohm(np.array([1e3]))
        loading = 2j * np.pi * 1e3 * shunt_f * bare_ohm
        scales = scales * np.abs(1 + loading) / np.abs(1 + scales * loading)
    program.electrodes = electrodes = Electrodes(values, scales, cut, rate_hz, shunt_f)

    # The weights and the sites' scales share the gain, so that both keep their precision.
    weights = electrodes.weights_ohm / spec.OHMS_PER_WEIGHT
    largest = np.abs(weights).max()
    gain = max(largest / LARGEST_WEIGHT, min(math.sqrt(largest) / 64, 1.0))
    site_scales = np.rint(scales * gain * (1 << spec.SITE_UNITY_BITS))
    if site_scales.max() >= 1 << spec.SITE["scale"]:
        raise InputError(
            f"the impedance of channel {scales.argmax()}, at {scales.max():.3g} times the others', "
            "is out of range. Give less `resistance`, `impedance` or `spread`."
        )
    program.set("electrode_on", 1)
    program.set_weights("electrode_ohms", np.rint(weights / gain))
    program.table("electrode_site")[: len(cut)] = spec.pack(spec.SITE, site_scales, cut)
    if values["temperature"] and not program.ideal:
        weights, level_v = noise_weights(electrodes.noise_psd, poles, rate_hz, program.chip.rate_hz)
        program.reserve(channels, NOISE_CREST * level_v * np.sqrt(scales))
        program.set_weights("electrode_band", weights)
        program.table("electrode_level")[: len(cut)] = voltage_steps(level_v * np.sqrt(scales))


class Current(SignalKind):
    name = "current"
    doc = "A sine current through the `[electrode]`, as an impedance meter sends."
    most = 1
    parameters = (
        frequency_key("Below half the recording's rate.", 1e3),
        Quantity("amplitude", "Peak, in steps of 1.8 pA.", 1e-9, "A", (0.0, _MOST_AMPERES)),
        Quantity("phase", "At time zero.", 0.0, "rad"),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        below_nyquist("frequency", values["frequency"], context)

    def add(self, values: Values, program: Program) -> None:
        if not program.electrodes:
            raise InputError("a current needs an [electrode] table to flow through.")
        hertz, channels = values["frequency"], list(values["channels"])
        Player.looping(program, "current", hertz, values["phase"]).set_cycle(np.sin)
        steps = values["amplitude"] / spec.AMPERES_PER_STEP * (1 << spec.TEST_CURRENT_FRACTION_BITS)
        program.table("current_level")[channels] = round(steps)
        ohms = program.electrodes.played_ohm(hertz) * program.electrodes.scales[channels]
        phasors_v = cmath.rect(values["amplitude"], values["phase"]) * ohms
        # Switching on can leave as much again on the electrode's capacitance.
        program.reserve(channels, 2 * np.abs(phasors_v))
        program.raised += [Tone(c, hertz, v) for c, v in zip(channels, phasors_v, strict=True) if v]
