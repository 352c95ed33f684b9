"""The post-filter, which the paper leaves off-chip: droop compensation and ÷2."""

from functools import cache

import numpy as np

from nefil.chip import Decoded, Settings
from nefil.fir import compile_ahead, decimate
from nefil_gateware.chips.sigma512 import spec

DECIMATION = 2
TAPS = 47
PASSBAND_HZ, STOPBAND_HZ = 12_000, 18_000
TAP_FRACTION_BITS = 15
EXTRA_BITS = 2
"""Halving the band gains resolution, so a sample's step is a quarter of a word's."""


def cic_gain(frequencies_hz: np.ndarray) -> np.ndarray:
    cycles = frequencies_hz / spec.MODULATOR_RATE_HZ
    return (np.sinc(cycles * spec.CIC_DECIMATION) / np.sinc(cycles)) ** spec.CIC_ORDER


@cache
def taps() -> np.ndarray:
    """A least-squares, linear-phase design, with a gain of exactly one at DC."""
    rate_hz = spec.DESIGN.frame_rate_hz
    passed, stopped = np.linspace(0, PASSBAND_HZ, 400), np.linspace(STOPBAND_HZ, rate_hz / 2, 400)
    cosines = np.cos(np.outer(np.r_[passed, stopped] * 2 * np.pi / rate_hz, range(TAPS // 2 + 1)))
    half = np.linalg.lstsq(cosines, np.r_[1 / cic_gain(passed), 0 * stopped], rcond=None)[0]
    wing = np.rint(half[1:] / 2 * (1 << TAP_FRACTION_BITS))
    return np.r_[wing[::-1], (1 << TAP_FRACTION_BITS) - 2 * wing.sum(), wing].astype(np.int32)


def filter_response(frequencies_hz: np.ndarray) -> np.ndarray:
    """Complex gain from the words to the samples, the delay included."""
    # A sample is worked out when the last of its frames has come, which is one frame early.
    ages = (np.arange(TAPS) - (DECIMATION - 1)) / spec.DESIGN.frame_rate_hz
    turns = np.multiply.outer(frequencies_hz, ages)
    return np.exp(-2j * np.pi * turns) @ taps() / (1 << TAP_FRACTION_BITS)


class PostFilter:
    def __init__(self, channels: int, settings: Settings) -> None:
        self._history = np.zeros((TAPS - DECIMATION, channels), np.int16)
        self._gain = settings["gain"]
        compile_ahead()

    def decode(self, words: np.ndarray) -> Decoded:
        padded = np.concatenate([self._history, words])
        self._history = padded[len(words) :].copy()
        return Decoded(decimate(padded, taps(), DECIMATION, TAP_FRACTION_BITS - EXTRA_BITS))

    def change(self, settings: Settings) -> None:
        """Restates the filter's memory at the new gain, so that a change leaves no step."""
        limit = 1 << spec.WORD_BITS - 1
        restated = np.rint(self._history * (settings["gain"] / self._gain))
        self._history, self._gain = (
            restated.clip(-limit, limit - 1).astype(np.int16),
            settings["gain"],
        )
