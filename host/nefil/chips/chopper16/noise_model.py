"""The bit-exact model of the front end's noise, at the converter's rate."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import i32, i64, kernel, scalar, u32
from nefil.model.noise import gaussians, magnitudes, uniform_pairs
from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp import tables

_CHANNELS, _SAMPLES, _STREAM = spec.CHANNELS, spec.SAMPLES_PER_SLOT, spec.NOISE_STREAM
_POLES, _PINK_SHIFT, _SIGMA_BITS = tables.PINK_POLES, tables.PINK_SHIFT, tables.GAUSSIAN_SIGMA_BITS
_WANDER_POLE, _WANDER_SHIFT = spec.WANDER_POLE_BITS, spec.WANDER_SHIFT


@kernel
def _add_poles(source: np.ndarray, states: np.ndarray, first: int, out: np.ndarray) -> None:
    """Three poles of the 1/f filter, whose states then stay in the processor's registers."""
    a, b, c = states[first - 1], states[first], states[first + 1]
    leak, twice = 2 * first, int(first + 2 == _POLES)
    half = 1 << leak - 1
    for n in range(len(source)):
        a += source[n] - (a + half >> leak)
        b += source[n] - (b + 4 * half >> leak + 2)
        c += source[n] - (c + 16 * half >> leak + 4)
        out[n] += (a >> first) + (b >> first + 1) + (c >> first + 2 << twice)
    states[first - 1], states[first], states[first + 1] = a, b, c


@kernel
def _draw(
    place: tuple[int, int],
    levels: tuple[int, int, int],
    states: tuple[np.ndarray, np.ndarray],
    table: np.ndarray,
    voltage: np.ndarray,
    noise: np.ndarray,
) -> None:
    (seed, first_frame), (white_level, pink_level, wander_level) = place, levels
    poles, wanders = states
    count = _CHANNELS * _SAMPLES
    xs, ys = np.empty(count, u32), np.empty(count, u32)
    white, source, pink = np.empty(count, i32), np.empty(count, i32), np.empty(count, i32)
    for frame in range(len(voltage)):
        uniform_pairs(seed, _STREAM, first_frame + frame, 0, xs, ys)
        gaussians(xs, table, white)
        gaussians(ys, table, source)
        pink[0], poles[_POLES] = source[0] + (source[0] + 3 * poles[_POLES] >> 3), source[-1]
        for n in range(1, count):
            pink[n] = source[n] + (source[n] + 3 * source[n - 1] >> 3)
        _add_poles(source, poles, 1, pink)
        _add_poles(source, poles, 4, pink)
        _add_poles(source, poles, 7, pink)
        row = noise[frame]
        for n in range(count):
            row[n] = (white[n] * white_level >> _SIGMA_BITS) + (
                (pink[n] >> _PINK_SHIFT) * pink_level >> _SIGMA_BITS
            )
        for n in range(_CHANNELS):
            byte = i64(xs[n * _SAMPLES] & 15) + 16 * i64(ys[n * _SAMPLES] & 15)
            wanders[n] += 2 * byte - 255 - (wanders[n] + (1 << _WANDER_POLE - 1) >> _WANDER_POLE)
            voltage[frame, n] += wanders[n] * wander_level >> _WANDER_SHIFT


class ChopperNoise:
    def __init__(self) -> None:
        # The 1/f filter's poles and then its last input; the slow noise of each channel.
        self._states = (np.zeros(_POLES + 1, i64), np.zeros(_CHANNELS, i64))

    def draw(self, registers: Registers, first_frame: int, voltage: np.ndarray) -> np.ndarray:
        """Adds the slow noise to ``voltage``, and returns the amplifier's: frames × conversions."""
        noise = np.zeros((len(voltage), _CHANNELS * _SAMPLES), i32)
        if scalar(registers, "amplifier_noise_on"):
            levels = tuple(
                scalar(registers, name) for name in ("amplifier_white", "amplifier_pink", "wander")
            )
            place = (scalar(registers, "seed"), first_frame)
            _draw(place, levels, self._states, magnitudes(), voltage, noise)
        return noise
