"""The noise generator."""

from functools import cache

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from nefil.model.kernel import i32, i64, kernel, u32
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


@kernel
def _rounds(x: int, y: int, a: int, b: int, c: int, d: int) -> tuple[int, int]:
    for rotation in (a, b, c, d):
        x = u32(x + y)
        y = u32(x ^ u32(u32(y << u32(rotation)) | u32(y >> u32(32 - rotation))))
    return x, y


@kernel
def uniform_pairs(
    seed: int, stream: int, tick: int, first_index: int, xs: np.ndarray, ys: np.ndarray
) -> None:
    """Threefry-2x32 of one tick, for ``len(xs)`` neighbouring indices."""
    k0, k1, k2 = u32(seed), u32(stream), u32(seed ^ stream ^ _PARITY)
    r = _ROTATIONS
    low, high = u32(tick + k0), u32((tick >> 32 << 12) + first_index + k1)
    for n in range(len(xs)):
        x, y = _rounds(low, u32(high + u32(n)), r[0], r[1], r[2], r[3])
        x, y = _rounds(u32(x + k1), u32(y + k2 + u32(1)), r[4], r[5], r[6], r[7])
        x, y = _rounds(u32(x + k2), u32(y + k0 + u32(2)), r[0], r[1], r[2], r[3])
        y = u32(y + k1 + u32(3))
        x = u32(x + k0 + y)
        xs[n] = x
        ys[n] = x ^ u32(u32(y << u32(r[4])) | u32(y >> u32(32 - r[4])))


@kernel
def gaussians(uniforms: np.ndarray, magnitudes: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        word = uniforms[n]
        depth = u32(u32(word << u32(1)) | u32(1 << 31 - _OCTAVES))
        octave: int = leading_zeros(depth)  # type: ignore[call-arg]
        value = i32(magnitudes[u32(octave << _PLACE_BITS | word & (1 << _PLACE_BITS) - 1)])
        sign = i32(i32(word) >> 31)
        out[n] = i32(value ^ sign) - sign


@kernel
def _pink(white: np.ndarray, states: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        out[n] = white[n] + (white[n] >> 1)
    for pole in range(1, _POLES + 1):
        state, half = states[pole - 1], i32(1 << 2 * pole - 1)
        leak, weight, twice = u32(2 * pole) & u32(31), u32(pole) & u32(31), u32(pole == _POLES)
        for n in range(len(out)):
            value = i32(state[n] + white[n] - i32(i32(state[n] + half) >> leak))
            state[n] = value
            out[n] += i32(i32(value >> weight) << twice)


@kernel
def _add_noise(
    voltage: np.ndarray,
    place: tuple[int, int, int, int],
    white_levels: np.ndarray,
    pink_levels: np.ndarray,
    states: np.ndarray,
    magnitudes: np.ndarray,
) -> None:
    seed, stream, first_tick, first_channel = place
    count = voltage.shape[1]
    xs, ys = np.empty(count, u32), np.empty(count, u32)
    white, source, pink = np.empty(count, i32), np.empty(count, i32), np.empty(count, i32)
    for tick in range(len(voltage)):
        uniform_pairs(seed, stream, first_tick + tick, first_channel, xs, ys)
        gaussians(xs, magnitudes, white)
        gaussians(ys, magnitudes, source)
        _pink(source, states, pink)
        row = voltage[tick]
        for n in range(count):
            row[n] += i32(i64(white[n]) * i64(white_levels[n]) >> _SIGMA_BITS) + i32(
                i64(i32(pink[n] >> _PINK_SHIFT)) * i64(pink_levels[n]) >> _SIGMA_BITS
            )


class NoiseModel:
    """White and pink noise of one stream, for neighbouring channels."""

    def __init__(self, stream: int, channels: range) -> None:
        self._stream, self._channels = stream, channels
        self._states = np.zeros((_POLES, len(channels)), i32)

    def forget(self) -> None:
        """The generator is off: the 1/f filter starts afresh when it comes on again."""
        self._states[:] = 0

    def add(
        self, voltage: np.ndarray, seed: int, first_tick: int, white: np.ndarray, pink: np.ndarray
    ) -> None:
        place = (seed, self._stream, first_tick, self._channels.start)
        _add_noise(voltage, place, white, pink, self._states, magnitudes())
