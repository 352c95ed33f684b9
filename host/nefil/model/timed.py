"""The waveforms that all channels share."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import i32, i64, kernel, scalar, table
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus import spec

_POINTS = 1 << spec.CURVE_POINT_BITS
_SPLIT, _FRACTION_BITS = spec.SPAN_BITS - spec.CURVE_POINT_BITS, spec.CURVE_FRACTION_BITS
_SPAN, _ENDLESS = 1 << spec.SPAN_BITS, spec.ENDLESS


@kernel
def _age(ages: np.ndarray, state: np.ndarray, restart: bool, step: int, period: int) -> None:
    age, repeats = state
    for tick in range(len(ages)):
        if tick or not restart:
            if repeats and age + step >= period:
                age += step - period
                repeats -= repeats < _ENDLESS
            elif repeats or age < _SPAN:
                age += step
        ages[tick] = age
    state[0], state[1] = age, repeats


@kernel
def add_wave(voltage: np.ndarray, wave: np.ndarray, levels: np.ndarray) -> None:
    for tick in range(len(voltage)):
        value, row = i64(wave[tick]), voltage[tick]
        if value:
            for n in range(len(row)):
                row[n] += i32(value * i64(levels[n]) >> 17)


def curve_halves(words: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each point's value and its rise."""
    return words.astype(np.int16).astype(i64), (words >> 16).astype(np.int16).astype(i64)


def _sine(phases: np.ndarray) -> np.ndarray:
    firsts, rises = tables.sine()
    bits = tables.SINE_FRACTION_BITS
    place = (phases & 0x7FFF_FFFF) >> 31 - tables.SINE_SEGMENT_BITS - bits
    segment, fraction = np.divmod(place, 1 << bits)
    magnitude = firsts[segment] + (rises[segment] * fraction + (1 << bits - 1) >> bits)
    return np.where(phases >> 31 & 1, -magnitude, magnitude)


class TimedModel:
    """One repeating event. Set ``restart``, and the next tick takes its age from the registers."""

    def __init__(self, name: str) -> None:
        self.name, self.restart = name, True
        self._state, self._phase = np.zeros(2, i64), 0

    def run(self, registers: Registers, ticks: int) -> tuple[np.ndarray, np.ndarray]:
        """Each tick's 18-bit value, and whether it lies in a trial's response."""

        def own(key: str) -> int:
            return scalar(registers, f"{self.name}_{key}")

        def points(key: str) -> np.ndarray:
            return table(registers, f"{self.name}_{key}", _POINTS)[point]

        restart, self.restart = self.restart, False
        if restart:
            first = own("age_high") << 32 | own("age_low")
            self._state[:] = first - (first >> spec.AGE_BITS - 1 << spec.AGE_BITS), own("repeats")
        ages = np.empty(ticks, i64)
        _age(ages, self._state, restart, own("step"), own("period_high") << 32 | own("period_low"))
        playing = (ages >= 0) & (ages < _SPAN)
        point = ages >> _SPLIT & _POINTS - 1
        fraction = ages >> _SPLIT - _FRACTION_BITS & (1 << _FRACTION_BITS) - 1

        if self.name == "chirp":
            steps = (points("first") + (points("rise") * fraction >> _FRACTION_BITS)) * playing
            if restart:
                self._phase, steps[0] = own("phase"), 0
            phases = self._phase + np.cumsum(steps) & 0xFFFF_FFFF
            self._phase, wave = int(phases[-1]), _sine(phases)
        else:
            value, rise = curve_halves(points("curve"))
            wave = 4 * value + (rise * fraction + (1 << _FRACTION_BITS - 3) >> _FRACTION_BITS - 2)
            phases_of = [ages < own(key) for key in ("first_end", "second_start", "second_end")]
            wave = np.select(phases_of, [4 * spec.CURVE_PEAK, 0, -4 * spec.CURVE_PEAK], wave)
        responding = playing & (ages >= own("response_start")) & (ages < own("response_end"))
        return (wave * playing).astype(i32), responding
