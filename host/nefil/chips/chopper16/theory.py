"""The chain as linear theory has it, and the settings for which its loops cannot settle."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.chopper16 import analog
from nefil.chips.chopper16.analog import Die
from nefil_gateware.chips.chopper16 import spec

_NOMINAL_PATH_GAIN = spec.NOMINAL_WEIGHT / 512
_LOWEST_FLICKER_HZ = 1.5
_CONVERSIONS = spec.CHANNELS * spec.SAMPLES_PER_SLOT


def loop_gain(settings: Settings, die: Die) -> float:
    """Of the offset filter, whose pole lies at 1 less this."""
    return float(
        settings["offset_filter"] * settings["feedback_gain"] * _NOMINAL_PATH_GAIN * die.gain
    )


def response(settings: Settings, die: Die, frequencies_hz: np.ndarray) -> np.ndarray:
    scale = 1.0 if settings["gain_calibration"] else die.gain
    if not settings["offset_filter"]:
        return np.full(np.shape(frequencies_hz), scale, complex)
    delay = np.exp(-2j * np.pi * frequencies_hz / spec.FRAME_RATE_HZ)
    return scale * (1 - delay) / (1 - (1 - loop_gain(settings, die)) * delay)


def noise_psd(settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
    """All that a channel's sampling folds onto each frequency, through the chopper and average."""
    cycles = np.add.outer(frequencies_hz / spec.ADC_RATE_HZ, np.arange(_CONVERSIONS) / _CONVERSIONS)
    white = settings["amplifier_noise"] ** 2 + settings["converter_noise"] ** 2
    images_hz = np.maximum(np.minimum(cycles, 1 - cycles) * spec.ADC_RATE_HZ, _LOWEST_FLICKER_HZ)
    flicker = settings["amplifier_noise"] ** 2 * settings["flicker_corner"] / images_hz
    passed = np.ones_like(cycles)
    if settings["averaging"]:
        angles = np.pi * (cycles - 0.5 * settings["chopper"])
        # The mean of eight is three means of two.
        passed = (np.cos(angles) * np.cos(2 * angles) * np.cos(4 * angles)) ** 2
    amplifier = ((white + flicker) * passed).sum(axis=-1) / (spec.ADC_RATE_HZ / 2)

    kept = 1 - 2.0**-spec.WANDER_POLE_BITS
    pole = np.abs(1 - kept * np.exp(-2j * np.pi * frequencies_hz / spec.FRAME_RATE_HZ)) ** 2
    slow = settings["slow_noise"] ** 2 * (1 - kept**2) / pole / (spec.FRAME_RATE_HZ / 2)
    return amplifier + slow


def quantisation_psd(
    settings: Settings, die: Die, noisy: bool, frequencies_hz: np.ndarray
) -> np.ndarray:
    """The converter's, which averages down only under noise; the fine step's; and that of a weight
    half a count off on a fine code that sweeps its range."""
    averaged = spec.SAMPLES_PER_SLOT if noisy and settings["averaging"] else 1
    code_uv = 1e6 / analog.CODES_PER_VOLT / die.gain
    fine_uv = analog.FINE_STEP_V * 1e6 * np.hypot(1, (1 << spec.FINE_BITS) * 0.5 / die.weight())
    power = (code_uv**2 * (1 / averaged + settings["whole_codes"]) + fine_uv**2) / 12
    return power / (spec.FRAME_RATE_HZ / 2) * np.abs(response(settings, die, frequencies_hz)) ** 2


def instabilities(settings: Settings, die: Die, unsettled: np.ndarray) -> list[str]:
    faults = []
    if (gain := loop_gain(settings, die)) >= 2:
        faults.append(
            f"The offset filter is unstable: feedback_gain × the path's gain is {gain:.3g}, so its "
            f"pole lies at {1 - gain:.3g}, outside the unit circle."
        )
    if settings["offset_filter"] and settings["fine_term"] != "subtracted":
        faults.append(
            f"The offset filter cannot rest: with fine_term = {settings['fine_term']}, no negative "
            "feedback acts between two coarse codes."
        )
    gain = die.weight() / 2 / 2 ** settings["offset_shift"]
    if settings["offset_calibration"] and gain >= 1:
        faults.append(
            f"The amplifier-offset loop is unstable: its gain is {gain:.3g} a slot, and with its "
            "delay of two slots it must stay below 1. Raise offset_shift."
        )
    if (settings["schedule"], settings["dither"]) == ("simultaneous", "unchopped"):
        faults.append(
            "The gain calibration cannot settle: the offset loop hunts by a whole coarse step "
            "meanwhile, which an unchopped dither cannot be told from."
        )
    assumed = die.weight(True) if settings["booster_calibration"] else spec.NOMINAL_WEIGHT
    gain = float(unsettled.max()) * die.weight(True) / assumed
    if settings["booster"] and gain >= 1:
        faults.append(
            f"The booster is unstable: it returns {gain:.3g} times each sample's error, because "
            "its gain is not calibrated and the electrode barely moves the input."
        )
    return faults
