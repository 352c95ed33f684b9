"""Noise from above the recording's band. Nothing filters it before the multiplexer."""

from collections.abc import Callable
from functools import partial

import numpy as np

from nefil.chips.rapidmux32 import theory
from nefil.chips.rapidmux32.theory import RATE_HZ
from nefil.chips.rapidmux32.timing import Timing
from nefil.signals.program import Program

Psd = Callable[[np.ndarray], np.ndarray]
_TOP_HZ = 100e6


def electrode_psds(program: Program, timing: Timing) -> np.ndarray:
    """For each channel, the white density that stands for its electrode's noise within the slot.

    An electrode's noise falls with frequency, and the stimulus already gives it up to half its own
    rate. This is the mean of the rest, weighted as the slot weights it.
    """
    electrodes = program.electrodes
    if program.ideal or not electrodes:
        return np.zeros(timing.ratio)
    wide_hz, near_hz = np.geomspace(RATE_HZ / 2, _TOP_HZ, 4000), np.linspace(RATE_HZ / 2, RATE_HZ)
    passed = electrodes.noise_psd(wide_hz) * np.abs(theory.response(timing, wide_hz)) ** 2
    given = electrodes.noise_psd(near_hz) @ timing.tick_power(near_hz) / len(near_hz) * RATE_HZ / 2
    missing = np.maximum(passed @ np.gradient(wide_hz) - given, 0)
    return missing / theory.noise_bandwidth_hz(timing) * electrodes.scales


def _image(timing: Timing, psd: Psd, scale: float, channel: int, hertz: np.ndarray) -> np.ndarray:
    folded = scale * psd(RATE_HZ - hertz) * timing.tick_power(RATE_HZ - hertz)[:, channel]
    return folded / np.abs(theory.response(timing, hertz)) ** 2


def expect_aliases(program: Program, timing: Timing, in_slot_psds: np.ndarray) -> None:
    """Tells the physical checks of all the stimulus's noise that folds into the band."""
    program.noise_psds += [
        ([c], partial(_image, timing, psd, 1.0, c))
        for each, psd in program.noise_psds
        for c in each
    ]
    if (electrodes := program.electrodes) and not program.ideal:
        for c, scale in enumerate(electrodes.scales):
            program.site_psds += [
                ([c], partial(_image, timing, electrodes.noise_psd, scale, c)),
                ([c], partial(theory.folded_psd, timing, in_slot_psds[c])),
            ]
