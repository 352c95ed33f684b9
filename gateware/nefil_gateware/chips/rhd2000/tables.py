"""From the bandwidth resistors' DACs to the filters' coefficients, by way of logarithms.

The resistors' laws are those that Intan's software uses.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from nefil_gateware.chips.rhd2000.spec import STEP_BITS

STEPS, STEPS_PER_OCTAVE = 1024, 96
"""The coefficients' table ends at one radian a tick."""
LOG_BITS = 9
UPPER_BASE_HZ, UPPER_PER_OCTAVE = 64.0, STEPS_PER_OCTAVE // 2
"""So that the sum of RH1's and RH2's logarithms is that of their geometric mean."""
LOWER_OCTAVES, LOWER_PER_OCTAVE = 10, STEPS_PER_OCTAVE // 3
"""RL's count from so many octaves below the others'."""


class _Law(NamedTuple):
    """log10(R / k) = c + b u + a u², where u is log10 of the corner in hertz."""

    k: float
    c: float
    b: float
    a: float

    def corner_hz(self, ohms: np.ndarray) -> np.ndarray:
        root = np.sqrt(self.b**2 - 4 * self.a * (self.c - np.log10(ohms / self.k)))
        return 10 ** ((-self.b - root) / (2 * self.a))


def rh1_hz(dac1: np.ndarray, dac2: np.ndarray) -> np.ndarray:
    return _Law(0.9730, 8.0968, -1.1892, 0.04767).corner_hz(2200 + 600 * dac1 + 29400 * dac2)


def rh2_hz(dac1: np.ndarray, dac2: np.ndarray) -> np.ndarray:
    return _Law(1.0191, 8.1009, -1.0821, 0.03383).corner_hz(8700 + 763 * dac1 + 38400 * dac2)


def rl_hz(dac1: np.ndarray, dac2: np.ndarray, dac3: np.ndarray) -> np.ndarray:
    ohms = 3500 + 175 * dac1 + 12700 * dac2 + 3_000_000 * dac3
    small = _Law(1.0061, 4.7351, -0.5916, 0.08482).corner_hz(np.maximum(ohms, 5100))
    large = _Law(1.0061, 4.9873, -1.2100, 0.3303).corner_hz(np.maximum(ohms, 30_000))
    return np.where(ohms < 30_000, small, large)


def _log(ratio: np.ndarray | float, per_octave: int) -> np.ndarray:
    return np.rint(per_octave * np.log2(ratio)).clip(0, (1 << LOG_BITS) - 1).astype(np.int64)


def upper_log(hertz: np.ndarray | float) -> np.ndarray:
    return _log(hertz / UPPER_BASE_HZ, UPPER_PER_OCTAVE)


def lower_log(hertz: np.ndarray | float) -> np.ndarray:
    return _log(hertz / UPPER_BASE_HZ * (1 << LOWER_OCTAVES), LOWER_PER_OCTAVE)


def rate_log(tick_rate_hz: float) -> int:
    return round(STEPS - 1 + STEPS_PER_OCTAVE * np.log2(2 * np.pi * UPPER_BASE_HZ / tick_rate_hz))


@cache
def logs() -> np.ndarray:
    """1024 for RH1, as many for RH2, and 2048 for RL. The first half of each has every setting
    with DAC2 below 8. In the second, DAC1 matters less, and goes in steps of 4, or of 16 for RL."""
    n = np.arange(512)
    upper = np.r_[n % 64, n % 16 * 4 + 1.5], np.r_[n // 64, n // 16]
    n = np.arange(1024)
    lower = np.r_[n % 128, n % 8 * 16 + 7.5], np.r_[n // 128, n // 8 % 64], np.r_[0 * n, n // 512]
    return np.r_[upper_log(rh1_hz(*upper)), upper_log(rh2_hz(*upper)), lower_log(rl_hz(*lower))]


@cache
def steps() -> tuple[np.ndarray, np.ndarray]:
    """A real pole's step, and the second one that puts a pair of poles where Butterworth does."""
    radians = 2.0 ** ((np.arange(STEPS) - STEPS + 1) / STEPS_PER_OCTAVE)
    damping = -np.expm1(-radians)
    turning = np.abs(np.expm1(radians * np.exp(2j * np.pi / 3))) ** 2 / damping
    first, second = (np.rint(e * (1 << STEP_BITS)).astype(np.int64) for e in (damping, turning))
    return first, second
