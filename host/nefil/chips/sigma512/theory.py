"""The chain as linear theory has it."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.sigma512 import decode
from nefil.chips.sigma512.settings import aaf_corner_hz, true_gain
from nefil_gateware.chips.sigma512 import spec

_LATENESS_STEPS = 99
"""How far the middle of what a word saw lies before its frame's start, in modulator clocks:
the CIC's 193, the modulator's 2 and half a tick of hold, less the frame's own 128."""


def word_step_uv(settings: Settings) -> float:
    return spec.ADC_SPAN_V / (1 << spec.WORD_BITS) / settings["gain"] * 1e6


def response(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    per_tick = frequencies_hz / spec.DESIGN.tick_rate_hz
    kept = np.exp(-2 * np.pi * aaf_corner_hz(settings["aaf"]) / spec.DESIGN.tick_rate_hz)
    held_pole = np.sinc(per_tick) * (1 - kept) / (1 - kept * np.exp(-2j * np.pi * per_tick))
    lateness = np.exp(-2j * np.pi * frequencies_hz * _LATENESS_STEPS / spec.MODULATOR_RATE_HZ)
    digital = decode.cic_gain(frequencies_hz) * lateness * decode.filter_response(frequencies_hz)
    return true_gain(settings["gain"], ideal) / settings["gain"] * held_pole * digital


def noise_psd(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    white = 0.0 if ideal else settings["noise_density"] ** 2
    return white * (1 + settings["flicker_corner"] / frequencies_hz)


def quantisation_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    """Rounding to words, and then to samples. The modulator's own noise lies far below."""
    rounding = word_step_uv(settings) ** 2 / 12 / (spec.DESIGN.frame_rate_hz / 2)
    again = decode.DECIMATION / 4**decode.EXTRA_BITS
    return rounding * (np.abs(decode.filter_response(frequencies_hz)) ** 2 + again)
