"""What the paper leaves off-chip: sawtooth removal, droop compensation and ÷2.

Frequencies here are those at the full clock. A slower clock scales them all.
"""

import math
from functools import cache

import numpy as np

from nefil.chip import Decoded, Settings
from nefil.chips.sigma512.analog import aaf_corner_hz
from nefil.chips.sigma512.sawtooth import Detector, RunningRemoval
from nefil.chips.sigma512.settings import by_module, frame_rate_hz, of_module
from nefil.fir import compile_ahead, decimate
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

DECIMATION = 2
TAPS = 47
PASSBAND_HZ, STOPBAND_HZ = 12_000, 18_000
TAP_FRACTION_BITS = 15
EXTRA_BITS = 2
"""Halving the band gains resolution, so a sample's step is a quarter of a word's."""
_DELAY_WORDS = TAPS // 2
_SHAPE_THE_SAWTOOTH = ("gain", "aaf", "offset_calibration", "offset_threshold", "sawtooth_removal")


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


def _sawtooth_removal(settings: Settings) -> RunningRemoval | None:
    """Set for the fall that these settings give. It works on the words, which do not ring."""
    if not (settings["sawtooth_removal"] and settings["offset_calibration"]):
        return None
    words_per_v = (1 << spec.WORD_BITS) / spec.ADC_SPAN_V
    height = settings["offset_threshold"] * words_per_v
    reset_v = VOLTS_PER_STEP * (1 << spec.RESET_STEP_BITS - 1) * spec.DESIGN.ticks_per_frame
    slew = reset_v * settings["gain"] * words_per_v
    decay = math.tau * aaf_corner_hz(settings["aaf"]) / frame_rate_hz(settings)
    steepest = min(slew, -0.6 * height * math.expm1(-decay))
    tail = math.ceil(height / slew + 9 / decay) + spec.CIC_ORDER
    return RunningRemoval(Detector(0.6 * height, steepest / 3, 2, tail), lead=spec.CIC_ORDER)


class _ModuleDecoder:
    def __init__(self, channels: int, settings: Settings) -> None:
        self._history = np.zeros((TAPS - DECIMATION, channels), np.int16)
        self._spoilt = np.zeros((_DELAY_WORDS, channels), bool)
        self._settings, self._removal = settings, _sawtooth_removal(settings)

    def decode(self, words: np.ndarray, scale_gain: int) -> Decoded:
        """The samples' step is that of ``scale_gain``."""
        invalid: np.ndarray | None = None
        if self._removal:
            level, down = self._removal(words)
            words, beyond = _fitted(level, spec.WORD_BITS)
            spoilt = np.concatenate([self._spoilt, down | beyond])
            self._spoilt = spoilt[len(words) :].copy()
            invalid = spoilt[: len(words) : DECIMATION] | spoilt[1 : len(words) : DECIMATION]
        history, kept = self._history, len(self._history)
        samples = decimate(words, taps(), DECIMATION, TAP_FRACTION_BITS - EXTRA_BITS, history)
        self._history = np.concatenate([history, words[-kept:]])[-kept:]
        if scale_gain != self._settings["gain"]:
            samples, beyond = _fitted(samples * (scale_gain / self._settings["gain"]), 16)
            invalid = beyond if invalid is None else invalid | beyond
        return Decoded(samples, invalid=invalid)

    def change(self, settings: Settings) -> None:
        """Restates the filter's memory at the new gain, so that a change leaves no step."""
        ratio = settings["gain"] / self._settings["gain"]
        self._history, _ = _fitted(self._history * ratio, spec.WORD_BITS)
        if any(settings[key] != self._settings[key] for key in _SHAPE_THE_SAWTOOTH):
            self._removal = _sawtooth_removal(settings)
            self._spoilt[:] = False
        self._settings = settings


class Sigma512Decoder:
    """A recording has one step, that of ``gain``. A module with its own gain is restated in it."""

    def __init__(self, channels: int, settings: Settings) -> None:
        self._gain = settings["gain"]
        self._modules = [
            (span, _ModuleDecoder(span.stop - span.start, own))
            for span, own in by_module(settings, channels)
        ]
        compile_ahead()

    def decode(self, words: np.ndarray) -> Decoded:
        parts = [module.decode(words[:, span], self._gain) for span, module in self._modules]
        if len(parts) == 1:
            return parts[0]
        flags = [np.zeros(p.signal.shape, bool) if p.invalid is None else p.invalid for p in parts]
        return Decoded(np.hstack([part.signal for part in parts]), invalid=np.hstack(flags))

    def change(self, settings: Settings) -> None:
        self._gain = settings["gain"]
        for number, (_, module) in enumerate(self._modules):
            module.change(of_module(settings, number))


def _fitted(values: np.ndarray, bits: int) -> tuple[np.ndarray, np.ndarray]:
    """Rounded and limited, and where that limit acted."""
    whole, limit = np.rint(values), 1 << bits - 1
    limited = whole.clip(-limit, limit - 1)
    return limited.astype(np.int16), limited != whole
