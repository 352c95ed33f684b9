"""Number formats and look-up tables of the shared cores.

A table is a pair: each segment's first value, and its rise to the next segment.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

Table = tuple[np.ndarray, np.ndarray]

SINE_PEAK = (1 << 17) - 1
SINE_SEGMENT_BITS = 9
"""Segments in half a cycle, as a power of two."""
SINE_FRACTION_BITS = 12

GAUSSIAN_SIGMA_BITS = 12
GAUSSIAN_OCTAVES = 21
"""Random bits that choose how far into the tail a draw lies."""
GAUSSIAN_SEGMENT_BITS = 3
GAUSSIAN_FRACTION_BITS = 7

THREEFRY_ROUNDS = 13
"""The fewest that pass BigCrush: Salmon, Moraes, Dror and Shaw, SC, 2011."""
THREEFRY_ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
THREEFRY_PARITY = 0x1BD11BDA

PINK_POLES = 9
"""Pole k lies at 4^-k radians a tick. 1/f holds from 1/400000 to 1/8 of the tick rate."""
PINK_SHIFT = 2
BAND_WEIGHT_UNITY_BITS = 14
BAND_PRODUCT_SHIFT = 10
"""Bits that each weighted band loses before the sum."""

KERNEL_TAPS = 12
KERNEL_SEGMENT_BITS = 6
KERNEL_FRACTION_BITS = 10
KERNEL_UNITY_BITS = 16


def _segments(knots: np.ndarray) -> Table:
    points = np.rint(knots).astype(np.int32)
    return points[..., :-1].ravel(), np.diff(points).ravel()


@cache
def sine() -> Table:
    """The positive half cycle."""
    return _segments(SINE_PEAK * np.sin(np.linspace(0, np.pi, (1 << SINE_SEGMENT_BITS) + 1)))


@cache
def gaussian() -> Table:
    """The magnitude of a normal variate, by octave of its tail probability.

    Octave n covers two-sided probabilities from 2^-(n+1) to 2^-n; the last one runs on to 2^-32.
    """
    steps = np.linspace(0, 1, (1 << GAUSSIAN_SEGMENT_BITS) + 1)
    tails = [2.0 ** -(octave + 1) * (1 + steps) for octave in range(GAUSSIAN_OCTAVES)]
    tails.append(np.maximum(2.0**-GAUSSIAN_OCTAVES * steps, 2.0**-32))
    sigmas = [[-NormalDist().inv_cdf(tail / 2) for tail in octave] for octave in tails]
    return _segments(np.array(sigmas) * (1 << GAUSSIAN_SIGMA_BITS))


@cache
def kernel() -> Table:
    """The replay's interpolator: a Kaiser-windowed sinc, one run of segments a tap."""
    fractions = np.linspace(0, 1, (1 << KERNEL_SEGMENT_BITS) + 1)
    half = KERNEL_TAPS // 2
    times = np.arange(-half, half)[:, None] + fractions
    weights = np.sinc(times) * np.i0(6.0 * np.sqrt(1 - (times / half) ** 2))
    # Unity gain at every phase: an electrode's offset must not turn into a tone at the file's rate.
    return _segments(weights / weights.sum(axis=0) * (1 << KERNEL_UNITY_BITS))
