"""The analog behaviour that the settings select, and the registers that hold both."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from nefil.chip import Settings
from nefil.chips.sigma512.settings import (
    AAF_HZ_PER_CODE,
    FULL_RATE_HZ,
    NOMINAL_BIAS,
    by_module,
    clock_divider,
    tick_rate_hz,
)
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

if TYPE_CHECKING:
    from nefil.signals.program import Program

MEASURED_GAINS = {50: 53.4, 100: 85.0}
"""Fitted: the two that the paper measured."""
LINEAR_SHARE = 0.9
"""Of the converter's span: a second-order one-bit loop overloads before full scale."""
THRESHOLD_STEP_V = spec.ADC_SPAN_V / 2 / (1 << spec.THRESHOLD_BITS)
_MOST_SPREAD_SIGMAS = 3.0


def true_gain(nominal: int, ideal: bool) -> float:
    return nominal if ideal else MEASURED_GAINS.get(nominal, nominal)


def aaf_corner_hz(code: int) -> float:
    return AAF_HZ_PER_CODE * code


def white_psd(settings: Settings, bias: int) -> float:
    """In V²/Hz. In weak inversion, transconductance follows the bias current."""
    return settings["noise_density"] ** 2 * NOMINAL_BIAS / bias


def flicker_v2(settings: Settings) -> float:
    """The 1/f density at 1 Hz. It does not depend on the bias."""
    return white_psd(settings, NOMINAL_BIAS) * settings["flicker_corner"]


def codes(settings: Settings) -> dict[str, int]:
    """One module's settings, as they travel over the wires."""
    threshold = round(settings["offset_threshold"] / THRESHOLD_STEP_V)
    return {
        "gain": spec.GAINS.index(settings["gain"]),
        **{name: settings[name] for name in ("aaf", "amplifier_bias", "converter_bias")},
        "offset_threshold": threshold * settings["offset_calibration"],
        "clock_divider": clock_divider(settings),
    }


def from_codes(held: dict[str, int]) -> dict[str, Any]:
    """The inverse of ``codes``. A module whose calibration is off holds no threshold."""
    threshold_v = held["offset_threshold"] * THRESHOLD_STEP_V
    return {
        "gain": spec.GAINS[held["gain"]],
        **{name: held[name] for name in ("aaf", "amplifier_bias", "converter_bias")},
        "offset_calibration": threshold_v > 0,
        "offset_threshold": threshold_v or None,
        "sample_rate": FULL_RATE_HZ / held["clock_divider"],
    }


def registers(settings: Settings, ideal: bool, channels: int) -> dict[str, np.ndarray]:
    rate_hz, unity = tick_rate_hz(settings), 1 << spec.AAF_FRACTION_BITS
    gains = [true_gain(gain, ideal) * (1 << spec.GAIN_FRACTION_BITS) for gain in spec.GAINS]
    poles = [-math.expm1(-math.tau * aaf_corner_hz(n) / rate_hz) for n in range(spec.AAF_CODES)]
    modules = [codes(each) for _, each in by_module(settings, channels)]
    values: dict[str, Any] = {name: [each[name] for each in modules] for name in spec.SETTING_NAMES}
    values |= {
        "gain_law": np.rint(gains),
        "aaf_law": np.rint(np.multiply(poles, unity)).clip(max=unity - 1),
        "cic_cut": spec.CIC_BITS - settings["cic_bits"],
        "unplugged": 0 if settings["unplugged"] is None else 1 << settings["unplugged"],
    }
    if settings["noise_density"] and not ideal:
        biases = range(1, spec.BIAS_CODES)
        white_v = [0.0, *(white_rms_v(white_psd(settings, bias), rate_hz) for bias in biases)]
        values |= {
            "amplifier_noise_on": 1,
            "amplifier_white": voltage_steps(np.array(white_v)),
            "amplifier_pink": voltage_steps(pink_rms_v(flicker_v2(settings))),
        }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}


def add_leakage(settings: Settings, program: "Program") -> None:
    if program.ideal or not program.registers["offset_threshold"].any():
        return
    sigmas = program.scatter("leakage", range(program.channels))
    spread = sigmas.clip(-_MOST_SPREAD_SIGMAS, _MOST_SPREAD_SIGMAS) * settings["leakage_spread"]
    per_tick_v = settings["leakage"] * np.exp(spread) / spec.DESIGN.tick_rate_hz
    steps = per_tick_v / VOLTS_PER_STEP * (1 << spec.CAPACITOR_FRACTION_BITS)
    program.table("leakage")[: program.channels] = np.rint(steps)
