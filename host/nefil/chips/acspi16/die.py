"""What differs from the drawing: the amplifiers' gains, and the converter's capacitors."""

import numpy as np

from nefil_gateware.chips.acspi16 import spec

NOMINAL_GAIN = 100.0
MEAN_GAIN_ERROR = 278.63 / 281.84
"""Fitted: the paper's mean over its nominal value."""
_MOST_SIGMAS = 4.0

_BINARY_BITS = 4
_UNIT_MISMATCH, _BOW, _DRAW = 0.015, 0.007, 53
"""Fitted together to the paper's DNL, INL and effective bits: a unit capacitor's σ, how much larger
those in the array's middle are, and which random array stands for the die that it measured."""


def amplifier_gains(seed: int, spread: float, ideal: bool) -> np.ndarray:
    """Of the sixteen amplifiers and then the replica, as multiples of their mean."""
    sigmas = np.random.RandomState([seed, *b"amplifiers"]).standard_normal(spec.CHANNELS + 1)
    return 1 + sigmas.clip(-_MOST_SIGMAS, _MOST_SIGMAS) * spread * (not ideal)


def mean_gain(ideal: bool) -> float:
    return NOMINAL_GAIN * (1.0 if ideal else MEAN_GAIN_ERROR)


def capacitors(mismatch: float) -> np.ndarray:
    """In units: four binary ones, then the 63 equal ones that the top six bits switch in turn."""
    equal = (1 << spec.ADC_BITS - _BINARY_BITS) - 1
    sizes = np.r_[2.0 ** np.arange(_BINARY_BITS), np.full(equal, 2.0**_BINARY_BITS)]
    draws = np.random.RandomState(_DRAW).standard_normal(len(sizes))
    sizes += mismatch * _UNIT_MISMATCH * np.sqrt(sizes) * draws
    sizes[_BINARY_BITS:] *= 1 + mismatch * _BOW * (1 - 3 * np.linspace(-1, 1, equal) ** 2)
    return sizes


def dac_levels(mismatch: float) -> np.ndarray:
    """What the array gives for each trial code, in codes. Zero volts lies mid-way in a code."""
    sizes, codes = capacitors(mismatch), np.arange(1 << spec.ADC_BITS)
    binary = (codes[:, None] >> np.arange(_BINARY_BITS) & 1) @ sizes[:_BINARY_BITS]
    charge = binary + np.r_[0, np.cumsum(sizes[_BINARY_BITS:])][codes >> _BINARY_BITS]
    # The channels' gain is that of the middle quarter, where signals lie.
    middle, reach = len(codes) // 2, len(codes) // 8
    code = (charge[middle + reach] - charge[middle - reach]) / (2 * reach)
    return (charge - charge[middle]) / code - 0.5
