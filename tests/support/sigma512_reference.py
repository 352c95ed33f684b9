"""sigma512's converter as a textbook states it, with no limit on any width."""

import numpy as np

from nefil_gateware.chips.sigma512 import spec

FULL_SCALE = 1 << spec.MODULATOR_INPUT_BITS - 1
LIMITS = [1 << bits - 1 for bits in spec.INTEGRATOR_LIMIT_BITS]


def modulator_step(first, second, level):
    """The decision, ±1, and the two integrators after it."""
    decision = np.where(second >= 0, 1, -1)
    feedback = decision * FULL_SCALE
    return decision, first + level - feedback, second + first - 2 * feedback


def cic_words(decisions):
    """From one channel's ±1 decisions, by convolution with three boxcars."""
    boxcar = np.ones(spec.CIC_DECIMATION, np.int64)
    taps = np.convolve(np.convolve(boxcar, boxcar), boxcar)
    # Each integrator but the first adds what the one before it held a clock earlier.
    sums = np.convolve(decisions, taps)[spec.CIC_DECIMATION - spec.CIC_ORDER : len(decisions)]
    return np.minimum(np.floor(sums[:: spec.CIC_DECIMATION] / 256 + 0.5), 8191)
