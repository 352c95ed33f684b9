"""From noise densities to what the noise generator's registers take."""

import math

import numpy as np

from nefil_gateware.dsp import tables


def white_rms_v(psd_v2_per_hz: float, tick_rate_hz: float) -> float:
    """The rms of one tick of white noise with this one-sided density."""
    return math.sqrt(psd_v2_per_hz * tick_rate_hz / 2)


def pink_gain(cycles_per_tick: np.ndarray) -> np.ndarray:
    delay = np.exp(-2j * np.pi * cycles_per_tick)
    poles = [*range(1, tables.PINK_POLES + 1), tables.PINK_POLES]
    summed = 1.5 + sum(2.0**-pole / (1 - (1 - 4.0**-pole) * delay) for pole in poles)
    return np.abs(summed) / (1 << tables.PINK_SHIFT)


def pink_rms_v(psd_at_1_hz_v2_per_hz: float) -> float:
    """The rms to feed the 1/f filter for this one-sided density. It holds at any tick rate."""
    cycles_per_tick = np.geomspace(1e-5, 1e-1, 401)
    power_per_ln_f = np.mean(2 * pink_gain(cycles_per_tick) ** 2 * cycles_per_tick)
    return math.sqrt(psd_at_1_hz_v2_per_hz / power_per_ln_f)
