"""The model's modulator and CIC.

The modulator is stepped clock by clock. Its integrators are sums of its own decisions, just as the
CIC's are, so the CIC's follow exactly from how they moved over a tick, and cost one addition a
clock.
"""

import math

import numpy as np

from nefil.model.kernel import inlined, kernel
from nefil.model.lanes import (
    HAS_AVX512,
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
    store,
)
from nefil_gateware.chips.sigma512 import spec

STATE_ROWS = 8
"""The modulator's two integrators, the CIC's three, and its combs."""
_FEEDBACK_BITS = spec.MODULATOR_INPUT_BITS
_FULL_SCALE = 1 << _FEEDBACK_BITS - 1
_FIRST_BITS, _SECOND_BITS = spec.INTEGRATOR_LIMIT_BITS
_TICKS, _CIC_BITS, _WORD_BITS = spec.DESIGN.ticks_per_frame, spec.CIC_BITS, spec.WORD_BITS
_STEPS = spec.STEPS_PER_TICK
_PAIRS, _TRIPLES = math.comb(_STEPS, 2), math.comb(_STEPS, 3)
_X1, _X2, _A, _B, _C, _COMBS = range(6)
"""Rows of the state. The first two are also those of a tick's work."""
_TOTAL, _ERRORS = 2, 3


@inlined
def _begin(state: np.ndarray, n: int, level: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    return load(state, _X1, n) - 2 * level, load(state, _X2, n), lanes(0)


@inlined
def _step(sums: tuple[Lanes, ...], rising: Lanes, falling: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    x1, x2, total = sums
    error = if_negative(x2, rising, falling)
    x1 += error
    return x1, x2 + error + x1, total + x2


@inlined
def _leave(work: np.ndarray, n: int, sums: tuple[Lanes, ...]) -> None:
    store(work, _X1, n, sums[0])
    store(work, _X2, n, sums[1])
    store(work, _TOTAL, n, sums[2])


@inlined
def _modulate(state: np.ndarray, n: int, level: Lanes, work: np.ndarray) -> None:
    """A tick. It leaves the integrators in ``work``, and the sum of the second."""
    sums, left = _begin(state, n, level), _STEPS
    # The three sums fill AVX2's registers, so the input less +1, and less −1, stay in memory.
    store(work, _ERRORS, 0, level - _FULL_SCALE)
    store(work, _ERRORS, LANES, level + _FULL_SCALE)
    while left:
        left = hidden(left) - 1
        sums = _step(sums, load(work, _ERRORS, LANES), load(work, _ERRORS, 0))
    _leave(work, n, sums)


@inlined
def _modulate_two(state: np.ndarray, n: int, low: Lanes, high: Lanes, work: np.ndarray) -> None:
    """The same for twice the channels. AVX-512 has the registers, and with fewer it would wait."""
    lows, highs, left = _begin(state, n, low), _begin(state, n + LANES, high), _STEPS
    low_up, low_down = low + _FULL_SCALE, low - _FULL_SCALE
    high_up, high_down = high + _FULL_SCALE, high - _FULL_SCALE
    while left:
        left = hidden(left) - 1
        lows, highs = _step(lows, low_up, low_down), _step(highs, high_up, high_down)
    _leave(work, n, lows)
    _leave(work, n + LANES, highs)


@inlined
def _decisions(state: np.ndarray, n: int, level: Lanes, work: np.ndarray) -> tuple[Lanes, ...]:
    """Ends the tick. Returns, of its −1 decisions: how many there were, the sum of their ages,
    and the sum of age × (age − 1) / 2."""
    start, start2 = load(state, _X1, n) - 2 * level, load(state, _X2, n)
    x1, x2, total = load(work, _X1, n), load(work, _X2, n), load(work, _TOTAL, n)
    store(state, _X1, n, limited(x1 + 2 * level, _FIRST_BITS))
    store(state, _X2, n, limited(x2, _SECOND_BITS))
    falling = level - _FULL_SCALE
    # Less what a tick of +1 decisions would have given.
    count = shifted_down(x1 - start - _STEPS * falling, _FEEDBACK_BITS)
    moved = x2 - start2 - _STEPS * start - (_PAIRS + 2 * _STEPS) * falling
    ages = shifted_down(moved, _FEEDBACK_BITS) - 2 * count
    total -= _STEPS * start2 + _PAIRS * start + (_TRIPLES + 2 * _PAIRS) * falling
    # The third sum overflows the 14 bits above the feedback's. What it has beyond this line does
    # not: that is (age − 31) × (age − 32) / 2 a decision, and 10,912 if all are −1.
    line = (_STEPS // 2 - 1) * (ages - _STEPS // 4 * count)
    beyond = shifted_down(total - (2 * ages + line << _FEEDBACK_BITS), _FEEDBACK_BITS)
    return count, ages, line + beyond


@inlined
def _word(value: Lanes, lows: Lanes, cic_bits: int) -> Lanes:
    half_span, dropped = 1 << _CIC_BITS - 1, _CIC_BITS - _WORD_BITS
    value = value << 32 - cic_bits >> 32 - cic_bits
    # All +1 sum to the same code as all −1.
    value = if_negative(equal(value, -half_span) & lows - _STEPS // 2, half_span, value)
    return limited(value + (1 << dropped - 1) >> dropped, _WORD_BITS)


@kernel
def _convert(
    levels: np.ndarray, state: np.ndarray, words: np.ndarray, cic_bits: int, paired: int
) -> None:
    work = np.empty((_ERRORS + 1, levels.shape[1] + LANES), np.int32)
    for tick in range(len(levels)):
        for n in range(0, paired, 2 * LANES):
            _modulate_two(state, n, load(levels, tick, n), load(levels, tick, n + LANES), work)
        for n in range(paired, levels.shape[1], LANES):
            _modulate(state, n, load(levels, tick, n), work)
        # In one loop with this, the modulator might lose its registers.
        for n in range(0, levels.shape[1], LANES):
            lows, ages, pairs = _decisions(state, n, load(levels, tick, n), work)
            a, b, c = load(state, _A, n), load(state, _B, n), load(state, _C, n)
            c += _STEPS * b + _PAIRS * a + _TRIPLES - 2 * pairs
            store(state, _C, n, c)
            store(state, _B, n, b + _STEPS * a + _PAIRS - 2 * ages)
            store(state, _A, n, a + _STEPS - 2 * lows)
            if tick % _TICKS == _TICKS - 1:
                for comb in range(_COMBS, STATE_ROWS):
                    before = load(state, comb, n)
                    store(state, comb, n, c)
                    c -= before
                store(words, tick // _TICKS, n, _word(c, lows, cic_bits))


def convert(levels: np.ndarray, state: np.ndarray, words: np.ndarray, cic_bits: int) -> None:
    """From ticks × channels to frames × channels."""
    with padded_in_place(state) as states, padded_in_place(words) as rows:
        paired = states.shape[1] // (2 * LANES) * 2 * LANES if HAS_AVX512 else 0
        _convert(padded(levels), states, rows, cic_bits, paired)
