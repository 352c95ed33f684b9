"""The chain as linear theory has it."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.sigma512 import decode
from nefil.chips.sigma512.analog import aaf_corner_hz, flicker_v2, true_gain, white_psd
from nefil.chips.sigma512.settings import clock_divider, frame_rate_hz, tick_rate_hz
from nefil_gateware.chips.sigma512 import spec

_LATENESS_STEPS = 99
"""How far the middle of what a word saw lies before its frame's start, in modulator clocks:
the CIC's 193, the modulator's 2 and half a tick of hold, less the frame's own 128."""


def word_step_uv(settings: Settings) -> float:
    return spec.ADC_SPAN_V / (1 << spec.WORD_BITS) / settings["gain"] * 1e6


def gain_error(settings: Settings, ideal: bool) -> float:
    """The true gain over the nominal one, by which the decoder scales."""
    return true_gain(settings["gain"], ideal) / settings["gain"]


def aaf_response(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    """The pole, whose output is held for a tick."""
    per_tick = frequencies_hz / tick_rate_hz(settings)
    kept = np.exp(-2 * np.pi * aaf_corner_hz(settings["aaf"]) / tick_rate_hz(settings))
    return np.sinc(per_tick) * (1 - kept) / (1 - kept * np.exp(-2j * np.pi * per_tick))


def response(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    scaled_hz = frequencies_hz * clock_divider(settings)
    lateness = np.exp(-2j * np.pi * scaled_hz * _LATENESS_STEPS / spec.MODULATOR_RATE_HZ)
    digital = decode.cic_gain(scaled_hz) * lateness * decode.filter_response(scaled_hz)
    return gain_error(settings, ideal) * aaf_response(settings, frequencies_hz) * digital


def noise_psd(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    white = white_psd(settings, settings["amplifier_bias"])
    return (white + flicker_v2(settings) / frequencies_hz) * (not ideal)


def quantisation_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    """Rounding to words, and then to samples. The modulator's own noise lies far below."""
    rounding = word_step_uv(settings) ** 2 / 12 / (frame_rate_hz(settings) / 2)
    again = decode.DECIMATION / 4**decode.EXTRA_BITS
    passed = decode.filter_response(frequencies_hz * clock_divider(settings))
    return rounding * (np.abs(passed) ** 2 + again)
