"""The model's modulator and CIC.

The modulator is stepped clock by clock. Its integrators are sums of its own decisions, just as the
CIC's are, so the CIC's follow exactly from how they moved over a burst, and cost one addition a
clock.
"""

import math

import numpy as np

from nefil.model.kernel import apart, inlined, kernel
from nefil.model.lanes import (
    LANES,
    Lanes,
    equal,
    hidden,
    if_negative,
    lanes,
    limited,
    load,
    padded,
    padded_in_place,
    shifted_down,
    stand_alone,
    store,
)
from nefil_gateware.chips.sigma512 import spec

STATE_ROWS = 8
"""The modulator's two integrators, the CIC's three, and its combs."""
_FEEDBACK_BITS = spec.MODULATOR_INPUT_BITS
_FULL_SCALE = 1 << _FEEDBACK_BITS - 1
_FIRST_BITS, _SECOND_BITS = spec.INTEGRATOR_LIMIT_BITS
_TICKS, _CIC_BITS, _WORD_BITS = spec.DESIGN.ticks_per_frame, spec.CIC_BITS, spec.WORD_BITS
_BURST = 32
"""Clocks. With more, the third sum of decisions would not fit above the feedback's bits."""
_BURSTS = spec.STEPS_PER_TICK // _BURST
_PAIRS, _TRIPLES = math.comb(_BURST, 2), math.comb(_BURST, 3)
_X1, _X2, _FALLING, _RISING, _TOTAL = range(5)
"""Rows of a burst's work. The first integrator takes the input less +1, or less −1."""


@apart
def _modulate(work: np.ndarray) -> None:
    """A burst. It just fits AVX2's registers, unless it is unrolled or copied into its caller."""
    stand_alone()
    x1, x2, total, left = load(work, _X1, 0), load(work, _X2, 0), lanes(0), _BURST
    falling, rising = load(work, _FALLING, 0), load(work, _RISING, 0)
    while left:
        left = hidden(left) - 1
        total += x2
        error = if_negative(x2, rising, falling)
        x1 += error
        x2 = x2 + error + x1
    store(work, _X1, 0, x1)
    store(work, _X2, 0, x2)
    store(work, _TOTAL, 0, total)


@inlined
def _burst(x1: Lanes, x2: Lanes, level: Lanes, work: np.ndarray) -> tuple[Lanes, ...]:
    """The integrators after it. Then, of its −1 decisions: how many there were, the sum of their
    ages, and the sum of age × (age − 1) / 2."""
    falling = level - _FULL_SCALE
    start, start2 = x1 - 2 * falling - 2 * _FULL_SCALE, x2
    store(work, _X1, 0, start)
    store(work, _X2, 0, start2)
    store(work, _FALLING, 0, falling)
    store(work, _RISING, 0, level + _FULL_SCALE)
    _modulate(work)
    x1, x2, total = load(work, _X1, 0), load(work, _X2, 0), load(work, _TOTAL, 0)
    # Less what a burst of +1 decisions would have given.
    count = shifted_down(x1 - start - _BURST * falling, _FEEDBACK_BITS)
    moved = x2 - start2 - _BURST * start - (_PAIRS + 2 * _BURST) * falling
    ages = shifted_down(moved, _FEEDBACK_BITS) - 2 * count
    total -= _BURST * start2 + _PAIRS * start + (_TRIPLES + 2 * _PAIRS) * falling
    pairs = shifted_down(total, _FEEDBACK_BITS) - 2 * ages
    return x1 + 2 * falling + 2 * _FULL_SCALE, x2, count, ages, pairs


@inlined
def _word(value: Lanes, lows: Lanes, cic_bits: int) -> Lanes:
    half_span, dropped = 1 << _CIC_BITS - 1, _CIC_BITS - _WORD_BITS
    value = value << 32 - cic_bits >> 32 - cic_bits
    # All +1 sum to the same code as all −1.
    value = if_negative(equal(value, -half_span) & lows - _BURST // 2, half_span, value)
    return limited(value + (1 << dropped - 1) >> dropped, _WORD_BITS)


@kernel
def _convert(levels: np.ndarray, state: np.ndarray, words: np.ndarray, cic_bits: int) -> None:
    work = np.empty((_TOTAL + 1, LANES), np.int32)
    for n in range(0, levels.shape[1], LANES):
        x1, x2 = load(state, 0, n), load(state, 1, n)
        a, b, c = load(state, 2, n), load(state, 3, n), load(state, 4, n)
        for tick in range(len(levels)):
            level = lows = load(levels, tick, n)
            for _ in range(_BURSTS):
                x1, x2, lows, ages, pairs = _burst(x1, x2, level, work)
                c += _BURST * b + _PAIRS * a + _TRIPLES - 2 * pairs
                b += _BURST * a + _PAIRS - 2 * ages
                a += _BURST - 2 * lows
            x1, x2 = limited(x1, _FIRST_BITS), limited(x2, _SECOND_BITS)
            if tick % _TICKS == _TICKS - 1:
                value = c
                for comb in range(5, STATE_ROWS):
                    before = load(state, comb, n)
                    store(state, comb, n, value)
                    value -= before
                store(words, tick // _TICKS, n, _word(value, lows, cic_bits))
        for row, value in enumerate((x1, x2, a, b, c)):
            store(state, row, n, value)


def convert(levels: np.ndarray, state: np.ndarray, words: np.ndarray, cic_bits: int) -> None:
    """From ticks × channels to frames × channels."""
    with padded_in_place(state) as states, padded_in_place(words) as rows:
        _convert(padded(levels), states, rows, cic_bits)
