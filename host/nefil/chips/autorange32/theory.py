"""The chain as linear theory has it, and the settings for which its loops cannot settle."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.autorange32 import analog
from nefil.chips.autorange32.settings import servo_shift
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp.sar_spec import HIGHEST_CODE

_WORD_RATE_HZ = spec.TICK_RATE_HZ / spec.DECIMATION


def _cic_gain(frequencies_hz: np.ndarray) -> np.ndarray:
    """A word is centred on its frame's first tick, so it has no delay."""
    cycles = frequencies_hz / spec.TICK_RATE_HZ
    return (np.sinc(cycles * spec.DECIMATION) / np.sinc(cycles)) ** 2


def _high_pass(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    if not settings["highpass_shift"]:
        return np.ones(np.shape(frequencies_hz), complex)
    delay = np.exp(-2j * np.pi * frequencies_hz / _WORD_RATE_HZ)
    return (1 - delay) / (1 - (1 - 2.0 ** -settings["highpass_shift"]) * delay)


def response(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    if settings["mode"] == 2:
        return np.ones(np.shape(frequencies_hz), complex)
    return _cic_gain(frequencies_hz) * _high_pass(settings, frequencies_hz)


def _folded(settings: Settings, psd: tuple[float, float], hertz: np.ndarray) -> np.ndarray:
    """White and 1/f noise, with all that the decimator folds onto ``hertz``, at the electrode."""
    white, flicker = psd
    if settings["mode"] == 2:
        return white + flicker / hertz
    shifts_hz = _WORD_RATE_HZ * np.arange(-spec.DECIMATION // 2, spec.DECIMATION // 2)
    images_hz = np.abs(np.add.outer(hertz, shifts_hz))
    passed = (white + flicker / images_hz) * _cic_gain(images_hz) ** 2
    return passed.sum(axis=-1) / _cic_gain(hertz) ** 2


def noise_psd(settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
    white = 0.0 if ideal else settings["noise_density"] ** 2
    return _folded(settings, (white, white * settings["flicker_corner"]), frequencies_hz)


def quantisation_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    """Of one conversion. The checks add the rounding to samples."""
    hertz = np.maximum(frequencies_hz, 1e-3)
    white = (analog.code_v(settings) * 1e6) ** 2 / 12 / (spec.TICK_RATE_HZ / 2)
    return _folded(settings, (white, 0.0), hertz) * np.abs(response(settings, True, hertz)) ** 2


def instabilities(settings: Settings) -> list[str]:
    return [*_ranging_faults(settings), *_servo_faults(settings)]


def _ranging_faults(settings: Settings) -> list[str]:
    if not settings["ranging"]:
        return []
    step, threshold = analog.step_codes(settings), settings["range_threshold"]
    loop_gain, faults = settings["alpha"] * step, []
    if loop_gain > 2:
        faults.append(
            f"The auto-ranging loop is unstable: alpha × the DAC's step of {step:.1f} codes is "
            f"{loop_gain:.3g}, and above 2 a correction overshoots by more than the error."
        )
    if 2 * threshold < step:
        faults.append(
            f"The auto-ranging loop cannot rest: its dead zone of ±{threshold} codes is narrower "
            f"than the DAC's step of {step:.1f} codes."
        )
    if settings["release"] == "printed":
        faults.append(
            "The auto-ranging loop cannot rest under an artifact: release = printed clears its "
            "code whenever that stops changing."
        )
    if threshold >= HIGHEST_CODE:
        faults.append(
            "The auto-ranging loop never answers a positive overload: no code exceeds 511."
        )
    return faults


def _servo_faults(settings: Settings) -> list[str]:
    step = analog.step_codes(settings)
    gain = step * (1 << spec.WORD_FRACTION_BITS) / 2 ** servo_shift(settings)
    if settings["servo"] == "linear":
        return [
            f"The linear DC servo is unstable: its loop gain is {gain:.3g} a word, and must stay "
            "below 2."
            if gain >= 2
            else "The linear DC servo hunts between two DAC codes, 0.56 mV apart."
        ]
    reading = gain * settings["servo_window"]
    if settings["servo"] == "search" and 2 * settings["servo_threshold"] <= reading:
        return [
            f"The DC servo's tracking can hunt: one DAC step moves its reading by {reading:.1f}, "
            f"which spans the band of ±{settings['servo_threshold']} that servo_threshold leaves."
        ]
    return []
