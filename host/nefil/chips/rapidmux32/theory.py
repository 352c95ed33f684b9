"""The chain as the paper's equations have it."""

import numpy as np

from nefil.chips.rapidmux32.timing import LAG_TICKS, Timing
from nefil_gateware.chips.rapidmux32 import spec

RATE_HZ = spec.DESIGN.frame_rate_hz
CUBIC = 3 / 32
UNEVEN_CODES = 0.3
"""The rms error of the fitted converter's thresholds."""


def noise_bandwidth_hz(timing: Timing) -> float:
    """Equations 7 and 3."""
    return 1 / (2 * timing.window_s) if timing.windowed else 1 / (4 * timing.time_constant_s)


def response(timing: Timing, frequencies_hz: np.ndarray) -> np.ndarray:
    """Of channel 0, which is seen first."""
    seen_s = timing.settling_s + timing.window_s / 2
    lag = np.exp(-2j * np.pi * frequencies_hz * (LAG_TICKS / spec.DESIGN.tick_rate_hz - seen_s))
    if timing.windowed:
        return lag * np.sinc(frequencies_hz * timing.window_s)
    return lag / (1 + 2j * np.pi * frequencies_hz * timing.time_constant_s)


def folded_psd(timing: Timing, white_psd: float, frequencies_hz: np.ndarray) -> np.ndarray:
    """White noise spread over the recording's band, as if it had yet to pass ``response``."""
    folded = white_psd * noise_bandwidth_hz(timing) / (RATE_HZ / 2)
    return folded / np.abs(response(timing, frequencies_hz)) ** 2
