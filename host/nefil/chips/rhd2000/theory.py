"""The chain as theory has it."""

import math

import numpy as np

from nefil.chip import Settings
from nefil.chips.rhd2000.bandwidth import coefficients, dacs
from nefil_gateware.chips.rhd2000 import spec, tables
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

_LEVEL_RANGE_UV = VOLTS_PER_STEP * (1 << spec.LEVEL_SHIFT + spec.LEVEL_BITS - 1) * 1e6
_MIDDLE_SAG = 0.12
"""A line between two ticks sags by x (1 − x) ω² / 2, at x from 0 to 4/5."""
_ROUNDING = 1.15
"""The ADC's noise power with that of the filters' own rounding."""


def tick_rate_hz(settings: Settings) -> float:
    return settings["sample_rate"] * spec.TICKS_PER_SCAN


def upper_hz(settings: Settings) -> float:
    return settings["off_chip_upper" if settings["off_chip"] else "upper_cutoff"]


def settling_scans(settings: Settings) -> int:
    """In so many the low-pass forgets all but a thousandth of its start."""
    return math.ceil(math.log(1e3) / (math.pi * upper_hz(settings)) * settings["sample_rate"])


def offchip_logs(settings: Settings) -> tuple[int, int]:
    upper, lower = settings["off_chip_upper"], settings["off_chip_lower"]
    return int(tables.upper_log(upper)), int(tables.lower_log(lower))


def _amplifier(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    chip = np.r_[[0] * 8, dacs(settings["upper_cutoff"], settings["lower_cutoff"])]
    chip[8::2] |= 0x80 * settings["off_chip"]
    rate_log = tables.rate_log(tick_rate_hz(settings))
    *steps, shift = coefficients(chip[None], rate_log, offchip_logs(settings))[0]
    damping, turning, leak = np.array(steps) / (1 << spec.STEP_BITS)
    radians = 2 * np.pi * frequencies_hz / tick_rate_hz(settings)
    delay = np.exp(-1j * radians)
    high_pass = (1 - delay) / (1 - (1 - leak / 2.0**shift) * delay)
    pole = damping / (1 - (1 - damping) * delay)
    pair = pole * turning / (1 - delay + pole * turning * delay)
    return high_pass * pole * pair * delay * (1 - 2 * _MIDDLE_SAG * np.sin(radians / 2) ** 2)


def _dsp(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    if not settings["dsp"]:
        return np.ones(np.shape(frequencies_hz))
    delay = np.exp(-2j * np.pi * frequencies_hz / settings["sample_rate"])
    return (1 - delay) / (1 - (1 - 2.0 ** -settings["dsp_cutoff"]) * delay)


def response(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    return _amplifier(settings, frequencies_hz) * _dsp(settings, frequencies_hz)


def noise_psd(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    """With what sampling folds down from above half its rate."""
    white = 0.0 if ideal else settings["noise_density"] ** 2
    turns = np.arange(spec.TICKS_PER_SCAN) - spec.TICKS_PER_SCAN // 2
    images_hz = np.abs(np.add.outer(turns * settings["sample_rate"], frequencies_hz))
    psd = white * (1 + settings["flicker_corner"] / images_hz)
    passed = (psd * np.abs(_amplifier(settings, images_hz)) ** 2).sum(axis=0)
    return passed / np.abs(_amplifier(settings, frequencies_hz)) ** 2


def quantisation_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    flat = spec.STEP_UV**2 / 12 / (settings["sample_rate"] / 2)
    # The DSP rounds again, but a slow one's mean hardly moves from one sample to the next.
    again = settings["dsp"] and 0 < settings["dsp_cutoff"] < 10
    return flat * (_ROUNDING * np.abs(_dsp(settings, frequencies_hz)) ** 2 + again)


def compression(peak_uv: float) -> float:
    """The share of its slope that an amplifier has lost at this input."""
    return 3 / 16 * (peak_uv / _LEVEL_RANGE_UV) ** 2
