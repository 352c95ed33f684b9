"""The model of the chip's analog part: the amplifiers, the ADC and the impedance check's DAC."""

import numpy as np

from nefil.chip import Registers
from nefil.chips.rhd2000.bandwidth import coefficients
from nefil.model.kernel import i32, i64, kernel, scalar, table
from nefil.model.noise import NoiseModel
from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.stimulus.spec import CURRENT_BITS

_TICKS, _WORDS, _AMPLIFIERS = spec.TICKS_PER_SCAN, spec.WORDS_PER_TICK, spec.AMPLIFIERS
_FRACTION, _STEP_BITS = spec.STATE_FRACTION_BITS, spec.STEP_BITS
_LEVEL_SHIFT, _LEVEL_LIMIT = spec.LEVEL_SHIFT, 1 << spec.LEVEL_BITS - 1
_SQUARE_SHIFT, _CUBE_SHIFT = spec.COMPRESSION_SHIFTS
_WEIGHTS, _SAMPLER_BITS = np.array(spec.SAMPLER_WEIGHTS), spec.SAMPLER_BITS
_DAC_FRACTION, _GAIN_BITS = spec.DAC_FRACTION_BITS, spec.ZCHECK_GAIN_BITS
_CURRENT_LIMIT = 1 << CURRENT_BITS - 1


@kernel
def _limited(value: int, limit: int) -> int:
    return max(min(i32(value), i32(limit - 1)), i32(-limit))


@kernel
def _moved(state: int, drive: int, step: int) -> int:
    return i32(state + (i64(i32(drive)) * i64(i32(step)) >> _STEP_BITS - _FRACTION))


@kernel
def _couple(
    row: np.ndarray, charges: np.ndarray, leak: int, shift: int, railed: np.ndarray
) -> None:
    for n in range(len(row)):
        wanted = i32(row[n] - i32(charges[n] >> _FRACTION)) >> _LEVEL_SHIFT
        row[n] = level = _limited(wanted, _LEVEL_LIMIT)
        railed[n] |= level != wanted
        charges[n] += i64(level) * i64(i32(leak)) >> (shift & 63)


@kernel
def _amplify(
    voltage: np.ndarray,
    steps: np.ndarray,
    compresses: bool,
    offsets: np.ndarray,
    charges: np.ndarray,
    filters: np.ndarray,
    codes: np.ndarray,
    railed: np.ndarray,
) -> None:
    poles, slopes, outputs, before = filters[0], filters[1], filters[2], filters[3]
    for tick in range(len(voltage)):
        frame, row = tick // _TICKS, voltage[tick]
        damping, turning, leak, shift, settling = steps[frame]
        if settling:
            filters[:] = 0
            for n in range(len(row)):
                charges[n] = i64(row[n]) << _FRACTION
        _couple(row, charges, leak, shift, railed[frame])
        if compresses:
            for n in range(len(row)):
                level = i64(row[n])
                row[n] -= i64(i32(level * level >> _SQUARE_SHIFT)) * level >> _CUBE_SHIFT
        for n in range(len(row)):
            before[n] = output = outputs[n]
            poles[n] = pole = _moved(poles[n], row[n] - (poles[n] >> _FRACTION), damping)
            drive = (pole >> _FRACTION) - (slopes[n] >> _FRACTION) - (output >> _FRACTION)
            slopes[n] = slope = _moved(slopes[n], drive, damping)
            outputs[n] = _moved(output, slope >> _FRACTION, turning)
        first = tick % _TICKS * _WORDS
        for word in range(min(_WORDS, _AMPLIFIERS - first)):
            for n in range(first + word, len(row), _AMPLIFIERS):
                old = _limited(before[n] >> _FRACTION - 1, 1 << _SAMPLER_BITS - 1)
                new = _limited(outputs[n] >> _FRACTION - 1, 1 << _SAMPLER_BITS - 1)
                line = old * _WEIGHTS[_WORDS - word] + new * _WEIGHTS[word]
                code = ((line + (1 << _SAMPLER_BITS - 1)) >> _SAMPLER_BITS) + offsets[n]
                codes[frame, n] = _limited(code, 1 << 15)
                railed[frame, n] |= codes[frame, n] != code


@kernel
def _charge(dacs: np.ndarray, gains: np.ndarray, step: int, state: np.ndarray) -> np.ndarray:
    currents = np.empty(len(dacs) * _TICKS, i32)
    first, second, coming = state
    for tick in range(len(currents)):
        currents[tick], was = coming, second >> _STEP_BITS
        first += ((dacs[tick // _TICKS] << _DAC_FRACTION) - (first >> _STEP_BITS)) * step
        second += ((first >> _STEP_BITS) - was) * step
        product = ((second >> _STEP_BITS) - was) * gains[tick // _TICKS]
        coming = _limited((product + (1 << _GAIN_BITS - 1)) >> _GAIN_BITS, _CURRENT_LIMIT)
    state[0], state[1], state[2] = first, second, coming
    return currents


class Analog:
    """Its methods take a row of the chip's registers 0 to 13 for each frame. The first frame of all
    comes before any scan, so its row means nothing."""

    def __init__(self, design: spec.Rhd2000, channels: int) -> None:
        self._design, self._channels = design, channels
        self._noise = NoiseModel(spec.NOISE_STREAM, range(channels))
        self._charges, self._filters = np.zeros(channels, i64), np.zeros((4, channels), i32)
        middle = spec.DAC_MIDDLE << _DAC_FRACTION + _STEP_BITS
        self._dac = np.array([middle, middle, 0], i64)

    def current(self, registers: Registers, first_tick: int, chip: np.ndarray) -> np.ndarray | None:
        by_scale = np.zeros(4, i64)
        for scale, name in spec.ZCHECK_SCALES.items():
            by_scale[scale] = scalar(registers, f"zcheck_gain_{name}")
        control = chip[:, 5]
        dacs = chip[:, 6] * (control >> 6 & 1)
        gains = by_scale[control >> 3 & 3] * (control & 0b101 == 1)
        if first_tick == 0:
            dacs[0], gains[0] = spec.DAC_MIDDLE, 0
        currents = _charge(dacs, gains, scalar(registers, "zcheck_step"), self._dac)
        if not currents.any():
            return None
        apart = np.arange(self._channels) - np.repeat(chip[:, 7], _TICKS)[:, None]
        return currents[:, None] * (apart % self._design.chip_channels == 0)

    def convert(
        self, registers: Registers, first_tick: int, voltage: np.ndarray, chip: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Frames × channels: the ADC's codes, and where it or an amplifier met a rail."""
        offchip = scalar(registers, "offchip_upper"), scalar(registers, "offchip_lower")
        steps = np.c_[coefficients(chip, scalar(registers, "rate_log"), offchip), chip[:, 0] & 0x20]
        count, flawed = self._channels, bool(scalar(registers, "amplifier_flawed"))
        if first_tick == 0:
            steps[0], self._charges = 0, table(registers, "coupling_charge", count) << _FRACTION
        if flawed:
            white, pink = (
                np.full(count, scalar(registers, f"amplifier_{color}"), i32)
                for color in ("white", "pink")
            )
            self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink)
        offsets = table(registers, "amplifier_offset", count) * flawed
        codes, railed = np.empty((len(chip), count), np.int16), np.zeros((len(chip), count), bool)
        _amplify(voltage, steps, flawed, offsets, self._charges, self._filters, codes, railed)
        return codes, railed
