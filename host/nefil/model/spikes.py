"""The units, and the channels that see them."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import i32, i64, kernel, scalar, table, u32
from nefil.model.noise import uniform_pairs
from nefil.model.timed import curve_halves
from nefil_gateware.stimulus import spec

_FINE_BITS, _STEP_BITS = spec.SPIKE_AGE_FRACTION_BITS, spec.SPIKE_STEP_FRACTION_BITS
_CHANCE_MASK = (1 << spec.SPIKE_CHANCE_BITS) - 1
_STREAM, _TAP_SHIFT = spec.SPIKE_STREAM, spec.TAP_UNITY_BITS - spec.SPIKE_VOLTAGE_SHIFT


@kernel
def _fire(
    place: tuple[int, int, int],
    responding: np.ndarray,
    habits: np.ndarray,
    states: np.ndarray,
    ages: np.ndarray,
    sizes: np.ndarray,
) -> None:
    seed, first_tick, burst_chance = place
    resting, burst, in_trial, refractory = habits[0], habits[1], habits[2], habits[3]
    age, bursting, size = states[0], states[1], states[2]
    dice, details = np.empty(len(ages), u32), np.empty(len(ages), u32)
    for tick in range(len(responding)):
        uniform_pairs(seed, _STREAM, first_tick + tick, 0, dice, details)
        chances = in_trial if responding[tick] else resting
        for unit in range(len(ages)):
            if age[unit]:
                over = age[unit] >> _FINE_BITS >= refractory[unit]
                age[unit] = 0 if over else age[unit] + (1 << _FINE_BITS)
            elif dice[unit] & _CHANCE_MASK < (burst_chance if bursting[unit] else chances[unit]):
                rest = i64(details[unit]) >> _FINE_BITS
                age[unit] = 1 + (details[unit] & (1 << _FINE_BITS) - 1)
                bursting[unit] = rest & 255 < burst[unit]
                size[unit] = (rest >> 8 & 127) + (rest >> 15 & 127) - 127
            else:
                continue
            ages[unit, tick], sizes[unit, tick] = age[unit], size[unit]


@kernel
def _sound(
    ages: np.ndarray,
    sizes: np.ndarray,
    forms: np.ndarray,
    curve: tuple[np.ndarray, np.ndarray],
    step: int,
    points: int,
    voices: np.ndarray,
) -> None:
    values, rises = curve
    for unit in range(len(ages)):
        first_point, peak, spread = forms[0, unit], forms[1, unit], forms[2, unit]
        for tick in range(ages.shape[1]):
            position = i64(ages[unit, tick]) * step
            if ages[unit, tick] and position >> _STEP_BITS < points:
                point = (first_point + (position >> _STEP_BITS)) % len(values)
                rise = rises[point] * (position & (1 << _STEP_BITS) - 1)
                wave = 4 * values[point] + (rise + (1 << _STEP_BITS - 3) >> _STEP_BITS - 2)
                size = peak * ((1 << 15) + sizes[unit, tick] * spread) >> 15
                voices[unit, tick + 1] = wave * size >> 17


@kernel
def add_spikes(voltage: np.ndarray, voices: np.ndarray, skipped: int, weights: np.ndarray) -> None:
    for unit in range(len(voices)):
        near = np.flatnonzero(weights[unit])
        for tick in range(len(voltage) if len(near) else 0):
            voice = voices[unit, skipped + tick]
            if voice:
                for n in near:
                    voltage[tick, n] += voice * weights[unit, n] >> _TAP_SHIFT


def _fields(registers: Registers, key: str, layout: spec.Layout) -> list[np.ndarray]:
    return spec.unpack(layout, table(registers, f"spikes_{key}", spec.MAX_UNITS))


class UnitModel:
    def __init__(self) -> None:
        self._states = np.zeros((3, spec.MAX_UNITS), i32)
        self._voices = np.zeros(spec.MAX_UNITS, i32)
        """What the last tick left for the next."""

    def forget(self) -> None:
        self._states[:] = self._voices[:] = 0

    def fire(
        self, registers: Registers, first_tick: int, responding: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Units × ticks: the age of a spike under way, or else zero, and the draw for its size."""
        shape = (scalar(registers, "spikes_units"), len(responding))
        ages, sizes = np.zeros(shape, i32), np.zeros(shape, np.int8)
        habits = [
            *_fields(registers, "rest", spec.UNIT_REST),
            *_fields(registers, "trial", spec.UNIT_TRIAL),
            _fields(registers, "form", spec.UNIT_FORM)[1],
        ]
        place = (scalar(registers, "seed"), first_tick, scalar(registers, "spikes_burst_chance"))
        _fire(place, responding, np.array(habits, i32), self._states, ages, sizes)
        self._states[:, len(ages) :] = 0
        return ages, sizes

    def run(self, registers: Registers, first_tick: int, responding: np.ndarray) -> np.ndarray:
        """Units × ticks: what the channels hear, which is a tick late."""
        ages, sizes = self.fire(registers, first_tick, responding)
        # A unit that has just been taken away is still heard for a tick, if a tap names it.
        heard = max(len(ages), len(np.trim_zeros(self._voices, "b")))
        voices = np.zeros((heard, len(responding) + 1), i32)
        voices[:, 0] = self._voices[:heard]
        forms = [
            _fields(registers, "form", spec.UNIT_FORM)[0],
            *_fields(registers, "size", spec.UNIT_SIZE),
        ]
        curve = curve_halves(table(registers, "spikes_curve", spec.SPIKE_POINTS))
        step, points = (scalar(registers, f"spikes_{key}") for key in ("step", "points"))
        _sound(ages, sizes, np.array(forms), curve, step, points, voices)
        self._voices[:heard] = voices[:, -1]
        return voices


def footprints(registers: Registers, channels: range) -> np.ndarray:
    """Units × channels: the taps' weights."""
    weights = np.zeros((1 << spec.UNIT_BITS, len(channels)), i32)
    for number in range(spec.UNITS_PER_CHANNEL // 2):
        words = table(registers, f"spikes_taps{number}", channels.stop)[channels.start :]
        for unit, weight in (spec.unpack(spec.TAP, words >> shift) for shift in (0, 16)):
            weights[unit, np.arange(len(channels))] += weight + (weight == 127)
    return weights
