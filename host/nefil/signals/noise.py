"""Gaussian noise, independent on every channel."""

import math
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Choice, Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import NOISE_CREST, Program, voltage_steps
from nefil.units import format_quantity

_PINK_CREST = 1.2
"""The whole 1/f filter's rms gain, rounded up."""


class Noise(SignalKind):
    name = "noise"
    doc = "Gaussian noise. The band only says where `rms` is measured: the noise goes on beyond it."
    parameters = (
        Quantity("rms", "Within the band.", unit="V", limits=AMPLITUDE_LIMITS_V),
        Choice("color", "Flat, or falling as 1/f.", "white", ("white", "pink")),
        Quantity("band_low", "Default: 0 for white, 1 Hz for pink.", None, "Hz", (0.0, math.inf)),
        Quantity("band_high", "Default: half the recording's rate.", None, "Hz", (0.0, math.inf)),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        pink, top_hz = values["color"] == "pink", context.chip.design.tick_rate_hz / 2
        if values["band_low"] is None:
            values["band_low"] = 1.0 if pink else 0.0
        if values["band_high"] is None:
            values["band_high"] = context.chip.rate_hz / 2
        if pink and not values["band_low"]:
            raise InputError("band_low: pink noise has no finite rms from 0 Hz. Give more.")
        if not values["band_low"] < values["band_high"] <= top_hz:
            raise InputError(
                f"band_high: give more than band_low, and at most {format_quantity(top_hz, 'Hz')}."
            )

    def add(self, values: Values, program: Program) -> None:
        low_hz, high_hz, color = values["band_low"], values["band_high"], values["color"]
        if color == "white":
            density = values["rms"] ** 2 / (high_hz - low_hz)
            rms_v, exponent = white_rms_v(density, program.tick_rate_hz), 0
            program.reserve(values["channels"], NOISE_CREST * rms_v)
        else:
            density = values["rms"] ** 2 / math.log(high_hz / low_hz)
            rms_v, exponent = pink_rms_v(density), 1
            program.reserve(values["channels"], NOISE_CREST * _PINK_CREST * rms_v)
        powers = program.total(f"noise_{color}")
        powers[list(values["channels"])] += rms_v**2
        program.set("noise_on", 1)
        program.set(f"noise_{color}", voltage_steps(np.sqrt(powers)))
        program.noise_psds.append((values["channels"], lambda hertz: density / hertz**exponent))
