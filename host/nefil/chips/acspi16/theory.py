"""The chain as theory has it."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.acspi16 import die
from nefil.chips.acspi16.settings import CODE_V, RAIL_V, pga_gain
from nefil_gateware.chips.acspi16 import spec

_TICK_RATE_HZ, _RATE_HZ = spec.DESIGN.tick_rate_hz, spec.DESIGN.frame_rate_hz
_UNEVEN_SHARE = 0.01
"""How far the fitted converter's slope strays from its mean, over a few of its equal capacitors."""


def step_uv(settings: Settings) -> float:
    return CODE_V / (die.NOMINAL_GAIN * pga_gain(settings["pga"])) * 1e6


def _amplifier(frequencies_hz: np.ndarray) -> np.ndarray:
    delay = np.exp(-2j * np.pi * frequencies_hz / _TICK_RATE_HZ)
    leak, zero = spec.COUPLING_STEP / (1 << spec.COUPLING_FRACTION_BITS), spec.ZERO_EIGHTHS / 8
    gain = (1 - delay) / (1 - (1 - leak) * delay) * (1 + zero * delay) / (1 + zero)
    for step in np.array(spec.POLE_STEPS) / (1 << spec.POLE_FRACTION_BITS):
        gain *= step / (1 - (1 - step) * delay)
    return gain


def response(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    lateness = np.exp(-2j * np.pi * frequencies_hz * spec.SAMPLER_LAG_TICKS / _TICK_RATE_HZ)
    return die.mean_gain(ideal) / die.NOMINAL_GAIN * _amplifier(frequencies_hz) * lateness


def noise_psd(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    """With what the multiplexer folds down from above half its rate."""
    white = 0.0 if ideal else settings["noise_density"] ** 2
    turns = np.arange(spec.DESIGN.ticks_per_frame) - spec.DESIGN.ticks_per_frame // 2
    images_hz = np.abs(np.add.outer(turns * _RATE_HZ, frequencies_hz))
    passed = white * (1 + settings["flicker_corner"] / images_hz) * abs(_amplifier(images_hz)) ** 2
    return passed.sum(axis=0) / abs(_amplifier(frequencies_hz)) ** 2


def quantisation_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    return np.full(np.shape(frequencies_hz), step_uv(settings) ** 2 / 12 / (_RATE_HZ / 2))


def compression(peak_v: float) -> float:
    """The share of its slope that an amplifier has lost at this input."""
    return 3 / 4 * (peak_v * die.NOMINAL_GAIN / RAIL_V) ** 2


def nonlinearity(settings: Settings, peak_uv: float) -> float:
    return compression(peak_uv * 1e-6) + _UNEVEN_SHARE * settings["capacitor_mismatch"]
