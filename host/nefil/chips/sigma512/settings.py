"""The chip's settings, and the analog behaviour that they select."""

import math

import numpy as np

from nefil.chip import Settings
from nefil.parameters import Choice, Integer, Quantity
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.sigma512 import spec

AAF_HZ_PER_CODE = 290.0
"""The paper's law is lost, so this is linear by choice. Fitted: code 20 gives its noise bands."""
MEASURED_GAINS = {50: 53.4, 100: 85.0}
"""Fitted: the two that the paper measured."""

SETTINGS = (
    Choice("gain", "The amplifier's nominal gain.", 50, spec.GAINS),
    Integer(
        "aaf",
        f"The anti-aliasing filter's DAC code. The pole lies at {AAF_HZ_PER_CODE:g} Hz × code.",
        20,
        (1, spec.AAF_CODES - 1),
    ),
    Quantity(
        "noise_density", "The amplifier's white noise. Fitted.", 65.3e-9, "V/rtHz", (0.0, 10e-6)
    ),
    Quantity("flicker_corner", "Where its 1/f noise equals that. Fitted.", 132.0, "Hz", (0.0, 1e5)),
)


def true_gain(nominal: int, ideal: bool) -> float:
    return nominal if ideal else MEASURED_GAINS.get(nominal, nominal)


def aaf_corner_hz(code: int) -> float:
    return AAF_HZ_PER_CODE * code


def registers(settings: Settings, ideal: bool) -> dict[str, np.ndarray]:
    tick_rate_hz = spec.DESIGN.tick_rate_hz
    gains = [true_gain(gain, ideal) * (1 << spec.GAIN_FRACTION_BITS) for gain in spec.GAINS]
    poles = [
        -math.expm1(-math.tau * aaf_corner_hz(code) / tick_rate_hz) * (1 << spec.AAF_FRACTION_BITS)
        for code in range(spec.AAF_CODES)
    ]
    white_psd = 0.0 if ideal else settings["noise_density"] ** 2
    values = {
        "gain": spec.GAINS.index(settings["gain"]),
        "aaf": settings["aaf"],
        "gain_law": np.rint(gains),
        "aaf_law": np.rint(poles),
        "amplifier_noise_on": white_psd > 0,
        "amplifier_white": voltage_steps(white_rms_v(white_psd, tick_rate_hz)),
        "amplifier_pink": voltage_steps(pink_rms_v(white_psd * settings["flicker_corner"])),
    }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}
