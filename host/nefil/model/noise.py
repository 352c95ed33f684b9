"""The noise generator."""

from functools import cache

import numpy as np

from nefil.model.kernel import i32, i64, inlined, kernel, u32
from nefil.model.lanes import (
    LANES,
    Lanes,
    lane_numbers,
    lanes,
    load,
    look_up,
    padded,
    padded_in_place,
    scaled,
    shifted_down,
    store,
    store_what_fits,
    top_bit,
    with_sign,
    zero_lanes,
)
from nefil_gateware.dsp import tables

_ROTATIONS, _PARITY = tables.THREEFRY_ROTATIONS, tables.THREEFRY_PARITY
_OCTAVES, _SIGMA_BITS = tables.GAUSSIAN_OCTAVES, tables.GAUSSIAN_SIGMA_BITS
_PLACE_BITS = tables.GAUSSIAN_SEGMENT_BITS + tables.GAUSSIAN_FRACTION_BITS
_POLES, _PINK_SHIFT = tables.PINK_POLES, tables.PINK_SHIFT


def interpolated(table: tables.Table, fraction_bits: int) -> np.ndarray:
    """Every value that linear interpolation in a table can give, in order."""
    first, rise = (part.astype(i64)[:, None] for part in table)
    rounded = (rise * np.arange(1 << fraction_bits) + (1 << fraction_bits - 1)) >> fraction_bits
    return (first + rounded).ravel()


@cache
def magnitudes() -> np.ndarray:
    return interpolated(tables.gaussian(), tables.GAUSSIAN_FRACTION_BITS).astype(np.int16)


@inlined
def _rounds(x: Lanes, y: Lanes, a: int, b: int, c: int, d: int) -> tuple[Lanes, Lanes]:
    for rotation in (a, b, c, d):
        x += y
        y = x ^ (y << rotation | shifted_down(y, 32 - rotation))
    return x, y


@inlined
def threefry(seed: int, stream: int, tick: int, indices: Lanes) -> tuple[Lanes, Lanes]:
    """Threefry-2x32 of one tick."""
    k0, k1, k2, r = seed, stream, seed ^ stream ^ _PARITY, _ROTATIONS
    x, y = _rounds(lanes(tick + k0), indices + ((tick >> 32 << 12) + k1), r[0], r[1], r[2], r[3])
    x, y = _rounds(x + k1, y + (k2 + 1), r[4], r[5], r[6], r[7])
    x, y = _rounds(x + k2, y + (k0 + 2), r[0], r[1], r[2], r[3])
    y += k1 + 3
    x += y + k0
    return x, x ^ (y << r[4] | shifted_down(y, 32 - r[4]))


@inlined
def place_in_table(uniform: Lanes) -> Lanes:
    """Where ``magnitudes`` has that of a draw."""
    depth = shifted_down(uniform << 1, _PLACE_BITS) | 1
    return _OCTAVES - top_bit(depth) << _PLACE_BITS | uniform & (1 << _PLACE_BITS) - 1


@kernel
def uniform_pairs(
    seed: int, stream: int, tick: int, first_index: int, xs: np.ndarray, ys: np.ndarray
) -> None:
    """Two random words for each of ``len(xs)`` neighbouring indices."""
    for first in range(0, len(xs), LANES):
        x, y = threefry(seed, stream, tick, lane_numbers(first_index + first))
        store_what_fits(xs, first, x)
        store_what_fits(ys, first, y)


@kernel
def gaussians(uniforms: np.ndarray, magnitudes: np.ndarray, out: np.ndarray) -> None:
    count = len(out)
    places = np.empty((1, count + LANES), i32)
    for n in range(count):
        places[0, n] = uniforms[n]
    for n in range(0, count, LANES):
        store(places, 0, n, place_in_table(load(places, 0, n)))
    for n in range(count):
        out[n] = magnitudes[u32(places[0, n])]
    for n in range(count):
        out[n] = with_sign(out[n], i32(uniforms[n]))


@inlined
def band(states: np.ndarray, pole: int, first: int, white: Lanes) -> Lanes:
    """A tick of the low-pass at 4^-``pole`` radians a tick, scaled to the level of the others."""
    state = load(states, pole - 1, first)
    state += white - (state + (1 << 2 * pole - 1) >> 2 * pole)
    store(states, pole - 1, first, state)
    return state >> pole


@inlined
def _pink(white: Lanes, states: np.ndarray, first: int) -> Lanes:
    total = white + (white >> 1)
    for pole in range(1, _POLES):
        total += band(states, pole, first, white)
    return total + (band(states, _POLES, first, white) << 1) >> _PINK_SHIFT


@kernel
def _add_noise(
    voltage: np.ndarray,
    place: tuple[int, int, int, int],
    levels: np.ndarray,
    states: np.ndarray,
    table: np.ndarray,
) -> None:
    seed, stream, first_tick, first_channel = place
    count = voltage.shape[1]
    draws, sizes = np.empty((2, count), i32), np.empty((2, count), i32)
    for tick in range(len(voltage)):
        for n in range(0, count, LANES):
            pair = threefry(seed, stream, first_tick + tick, lane_numbers(first_channel + n))
            for row in range(2):
                store(draws, row, n, pair[row])
                store(sizes, row, n, place_in_table(pair[row]))
        look_up(sizes, table)
        for n in range(0, count, LANES):
            white = with_sign(load(sizes, 0, n), load(draws, 0, n))
            pink = _pink(with_sign(load(sizes, 1, n), load(draws, 1, n)), states, n)
            noise = scaled(white, load(levels, 0, n), _SIGMA_BITS)
            noise += scaled(pink, load(levels, 1, n), _SIGMA_BITS)
            store(voltage, tick, n, load(voltage, tick, n) + noise)


class NoiseModel:
    """White and pink noise of one stream, for neighbouring channels."""

    def __init__(self, stream: int, channels: range) -> None:
        self._stream, self._channels = stream, channels
        self._states = zero_lanes(_POLES, len(channels))

    def forget(self) -> None:
        """The generator is off: the 1/f filter starts afresh when it comes on again."""
        self._states[:] = 0

    def add(
        self, voltage: np.ndarray, seed: int, first_tick: int, white: np.ndarray, pink: np.ndarray
    ) -> None:
        place = (seed, self._stream, first_tick, self._channels.start)
        with padded_in_place(voltage) as rows:
            _add_noise(rows, place, padded([white, pink]), self._states, magnitudes())
