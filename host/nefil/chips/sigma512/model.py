"""The bit-exact model: calibration, amplifier, modulator and CIC, one modulator clock at a time."""

import math

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.chips.sigma512.driver import SEQUENCE_START
from nefil.chips.sigma512.sequence import dac_codes, directions
from nefil.model.kernel import column, i32, i64, kernel, scalar
from nefil.model.noise import NoiseModel
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_INPUT_LIMIT = 1 << spec.AMPLIFIER_INPUT_BITS - 1
_RAIL = 1 << spec.AMPLIFIER_BITS - 1
_GAIN_SHIFT = spec.GAIN_FRACTION_BITS + VOLTAGE_BITS - spec.AMPLIFIER_BITS
_AAF_SHIFT = spec.AAF_FRACTION_BITS
_LEVEL_SHIFT = spec.AMPLIFIER_BITS - spec.MODULATOR_INPUT_BITS
_THRESHOLD_SHIFT = spec.AMPLIFIER_BITS - 1 - spec.THRESHOLD_BITS
_CHARGE_SHIFT, _RESET_LIMIT = spec.CAPACITOR_FRACTION_BITS, 1 << spec.RESET_STEP_BITS - 1
_FULL_SCALE = 1 << spec.MODULATOR_INPUT_BITS - 1
_FIRST_LIMIT, _SECOND_LIMIT = (1 << bits - 1 for bits in spec.INTEGRATOR_LIMIT_BITS)
_STEPS, _TICKS = spec.STEPS_PER_TICK, spec.DESIGN.ticks_per_frame
_CIC_BITS, _WORD_BITS = spec.CIC_BITS, spec.WORD_BITS
_ORDER = spec.CIC_ORDER
_NEWEST_SUMMED = 1 << 30
"""In a tally: the newest decision that has reached the last integrator was −1."""
_BURST = 16
"""Modulator clocks that the compiler unrolls, with a channel's state in registers."""
_PAIRS, _TRIPLES = math.comb(_BURST, 2), math.comb(_BURST, 3)


@kernel
def _limited(value: int, limit: int) -> int:
    return max(min(i32(value), i32(limit - 1)), i32(-limit))


@kernel
def calibrate(
    voltage: np.ndarray,
    gains: np.ndarray,
    thresholds: np.ndarray,
    leaks: np.ndarray,
    charges: np.ndarray,
    resetting: np.ndarray,
) -> None:
    """Takes what each storage capacitor holds off the voltages, in place."""
    for row in voltage:
        for n in range(len(row)):
            if thresholds[n] == 0:
                continue
            row[n] = difference = _limited(row[n] - (charges[n] >> _CHARGE_SHIFT), _INPUT_LIMIT)
            output = _limited(i64(difference) * gains[n] >> _GAIN_SHIFT, _RAIL)
            if resetting[n] or max(output, -1 - output) >> _THRESHOLD_SHIFT >= thresholds[n]:
                step = _limited(difference, _RESET_LIMIT)
                charges[n] += i64(step) << _CHARGE_SHIFT
                resetting[n] = step != difference
            else:
                charges[n] -= leaks[n]


@kernel
def amplify(
    voltage: np.ndarray,
    gains: np.ndarray,
    poles: np.ndarray,
    filtered: np.ndarray,
    clipped: np.ndarray,
) -> None:
    """Turns electrode voltages into modulator levels, in place."""
    for tick in range(len(voltage)):
        row, flags = voltage[tick], clipped[tick // _TICKS]
        for n in range(len(row)):
            wanted = i32(i64(_limited(row[n], _INPUT_LIMIT)) * i64(gains[n]) >> _GAIN_SHIFT)
            given = _limited(wanted, _RAIL)
            flags[n] |= wanted != given
            filtered[n] += i32(i64(i32(given - filtered[n])) * i64(poles[n]) >> _AAF_SHIFT)
            row[n] = filtered[n] >> _LEVEL_SHIFT


@kernel
def _tally(age: int) -> int:
    """What a −1 that is ``age`` clocks old adds to a burst's tally. A byte each holds how many
    there were and the sum of their ages; above lies the sum of age × (age − 1) / 2."""
    return i32(1 + (age << 8) + (age * (age - 1) // 2 << 16) + _NEWEST_SUMMED * (age == _ORDER - 1))


@kernel
def _modulate(
    levels: np.ndarray, first: np.ndarray, second: np.ndarray, tallies: np.ndarray
) -> None:
    """``_BURST`` clocks."""
    for n in range(len(levels)):
        x1, x2, tally = i32(first[n] - 2 * _FULL_SCALE), second[n], i32(0)
        rise = i32(levels[n] - _FULL_SCALE)
        for step in range(_BURST):
            low = i32(x2 >> 31)
            feedback = i32(low & 2 * _FULL_SCALE)
            x1 = i32(x1 + feedback)
            x2 = i32(i32(x2 + feedback) + x1)
            x1 = i32(x1 + rise)
            tally = i32(tally + i32(low & _tally(_BURST - 1 - step)))
        first[n], second[n], tallies[n] = x1 + 2 * _FULL_SCALE, x2, tally


@kernel
def _integrate(tallies: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    """The three integrators, which wrap, after a burst: as if all were +1, less twice the tally."""
    for n in range(len(tallies)):
        tally, one, two = tallies[n], a[n], b[n]
        a[n] = one + _BURST - 2 * (tally & 0xFF)
        b[n] = two + _BURST * one + _PAIRS - 2 * (tally >> 8 & 0xFF)
        c[n] += _BURST * two + _PAIRS * one + _TRIPLES - 2 * (tally >> 16 & 0xFFF)


@kernel
def convert(levels: np.ndarray, state: np.ndarray, words: np.ndarray, cic_bits: int) -> None:
    """Modulator and CIC. The rows of ``state``: the modulator's two, three integrators, combs."""
    count = levels.shape[1]
    first, second, tallies = state[0], state[1], np.empty(count, np.int32)
    a, b, c, value = state[2], state[3], state[4], np.empty(count, np.int32)
    for tick in range(len(levels)):
        level = levels[tick]
        for _ in range(_STEPS // _BURST):
            _modulate(level, first, second, tallies)
            _integrate(tallies, a, b, c)
        for n in range(count):
            first[n] = _limited(first[n], _FIRST_LIMIT)
            second[n] = _limited(second[n], _SECOND_LIMIT)
        if tick % _TICKS == _TICKS - 1:
            for n in range(count):
                value[n] = c[n]
            for comb in range(5, 8):
                before = state[comb]
                for n in range(count):
                    value[n], before[n] = value[n] - before[n], value[n]
            _round_words(value, tallies, words[tick // _TICKS], cic_bits)


@kernel
def _round_words(values: np.ndarray, tallies: np.ndarray, words: np.ndarray, bits: int) -> None:
    half_span, dropped = 1 << _CIC_BITS - 1, _CIC_BITS - _WORD_BITS
    spare = i32(32 - bits) & i32(31)
    for n in range(len(words)):
        value = i32(i32(values[n] << spare) >> spare)
        if value == -half_span and not tallies[n] & _NEWEST_SUMMED:
            value = i32(half_span)
        words[n] = _limited(value + (1 << dropped - 1) >> dropped, 1 << _WORD_BITS - 1)


class Sigma512Model(ChipModel):
    def __init__(self, channels: range) -> None:
        self._channels, count = channels, len(channels)
        self._modules = np.array(channels) // spec.MODULE_CHANNELS
        self._noise = NoiseModel(spec.NOISE_STREAM, channels)
        self._charges, self._resetting = np.zeros(count, i64), np.zeros(count, bool)
        self._filtered = np.zeros(count, i32)
        self._state = np.zeros((8, count), i32)

    def _law(self, registers: Registers, table: str, setting: str) -> np.ndarray:
        return registers[table][registers[setting][self._modules]].astype(i32)

    def current(self, registers: Registers, first_tick: int, ticks: int) -> np.ndarray | None:
        if not scalar(registers, "sequence_wave"):
            return None
        frames = (first_tick + np.arange(ticks)) // _TICKS
        steps = dac_codes(registers, frames - scalar(registers, SEQUENCE_START)) << spec.DAC_SHIFT
        return np.outer(steps.astype(i32), directions(registers, self._channels).astype(i32))

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        ticks, count = voltage.shape
        shape = (ticks // _TICKS, count)
        words, clipped = np.empty(shape, np.int16), np.zeros(shape, bool)
        thresholds = registers["offset_threshold"][self._modules]
        if calibrating := thresholds.any():
            # The calibration would hide an electrode that is pinned at the stimulus's limit.
            pinned = np.abs(voltage) >= (1 << VOLTAGE_BITS - 1) - 1
            clipped |= pinned[::_TICKS] | pinned[1::_TICKS]
        self._add_noise(registers, first_tick, voltage)
        gains = self._law(registers, "gain_law", "gain")
        self._charges[thresholds == 0] = self._resetting[thresholds == 0] = 0
        if calibrating:
            dividers = registers["clock_divider"][self._modules]
            leaks = column(registers, "leakage", self._channels) * dividers
            calibrate(voltage, gains, thresholds, leaks, self._charges, self._resetting)
        amplify(voltage, gains, self._law(registers, "aaf_law", "aaf"), self._filtered, clipped)
        convert(voltage, self._state, words, _CIC_BITS - scalar(registers, "cic_cut"))
        return words, clipped

    def _add_noise(self, registers: Registers, first_tick: int, voltage: np.ndarray) -> None:
        if not scalar(registers, "amplifier_noise_on"):
            self._noise.forget()
            return
        white = self._law(registers, "amplifier_white", "amplifier_bias")
        pink = np.full(len(white), scalar(registers, "amplifier_pink"), i32)
        self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink)
