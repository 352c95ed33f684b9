"""The bit-exact model: amplifiers, multiplexer, PGA and SAR."""

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.model.kernel import i32, i64, kernel, scalar, table, u32
from nefil.model.noise import NoiseModel
from nefil_gateware.chips.acspi16 import spec

AMPLIFIERS = spec.REPLICA + 1
_CHANNELS, _REPLICA, _TICKS = spec.CHANNELS, spec.REPLICA, spec.DESIGN.ticks_per_frame
_COUPLING_STEP, _COUPLING_BITS = spec.COUPLING_STEP, spec.COUPLING_FRACTION_BITS
_INPUT_SHIFT, _INPUT_LIMIT = spec.INPUT_SHIFT, 1 << spec.INPUT_BITS - 1
_ZERO, (_FIRST_STEP, _SECOND_STEP) = spec.ZERO_EIGHTHS, spec.POLE_STEPS
_POLE_BITS, _FILTER_SHIFT = spec.POLE_FRACTION_BITS, spec.FILTER_SHIFT
_GAIN_BITS, _AMPLIFIER_BITS = spec.GAIN_FRACTION_BITS, spec.AMPLIFIER_BITS
_RAIL = 1 << spec.AMPLIFIER_BITS - 1
_WEIGHTS, _WEIGHT_BITS = np.array(spec.SAMPLER_WEIGHTS, i32), spec.SAMPLER_UNITY_BITS
_CYCLES, _TAPS = _WEIGHTS.shape
_PGA_BITS, _ADC_BITS = spec.PGA_FRACTION_BITS, spec.ADC_BITS


@kernel
def _limited(value: int, limit: int) -> int:
    return max(min(i32(value), i32(limit - 1)), i32(-limit))


@kernel
def _pole(state: int, value: int, step: int) -> int:
    return i32(state + (i32(i32(value - state) * i32(step) + (1 << _POLE_BITS - 1)) >> _POLE_BITS))


@kernel
def _amplify(
    voltage: np.ndarray,
    gains: np.ndarray,
    compresses: bool,
    charges: np.ndarray,
    filters: np.ndarray,
    railed: np.ndarray,
) -> None:
    """Turns electrode voltages into the amplifiers' outputs, in place."""
    before, first, second = filters[0], filters[1], filters[2]
    for tick in range(len(voltage)):
        row, flags = voltage[tick], railed[tick // _TICKS]
        for n in range(AMPLIFIERS):
            passed = row[n] - (charges[n] >> _COUPLING_BITS)
            charges[n] += passed * _COUPLING_STEP
            level = _limited(passed >> _INPUT_SHIFT, _INPUT_LIMIT)
            one = _pole(first[n], level + (_ZERO * before[n] >> 3), _FIRST_STEP)
            two = _pole(second[n], one, _SECOND_STEP)
            before[n], first[n], second[n] = level, one, two
            wanted = i64(two >> _FILTER_SHIFT) * gains[n] >> _GAIN_BITS
            given = i64(_limited(wanted, _RAIL))
            flags[n] |= (wanted != given) | (level != passed >> _INPUT_SHIFT)
            loss = (given * given >> _AMPLIFIER_BITS) * given >> _AMPLIFIER_BITS
            row[n] = given - loss * compresses


@kernel
def _sample(outputs: np.ndarray, gain: int, held: np.ndarray) -> None:
    """``outputs`` starts ``_TAPS`` − 1 ticks before the first frame."""
    for frame in range(len(held)):
        for channel in range(_CHANNELS):
            oldest, weights = frame * _TICKS + channel // _CYCLES, _WEIGHTS[channel % _CYCLES]
            total = 0
            for tap in range(_TAPS):
                row = outputs[oldest + tap]
                total += weights[tap] * (row[channel] - row[_REPLICA])
            held[frame, channel] = _limited(total >> _WEIGHT_BITS, _RAIL) * gain >> _PGA_BITS


@kernel
def _decide(held: np.ndarray, levels: np.ndarray, codes: np.ndarray) -> None:
    for bit in range(_ADC_BITS - 1, -1, -1):
        for n in range(len(held)):
            codes[n] |= (held[n] >= levels[u32(codes[n] | 1 << bit)]) << bit


def convert(registers: Registers, held: np.ndarray) -> np.ndarray:
    """The SAR alone: from int32 in 2^-6 codes to signed codes."""
    codes = np.zeros(held.shape, np.int16)
    _decide(held.ravel(), registers["dac_levels"], codes.ravel())
    return codes - np.int16(1 << _ADC_BITS - 1)


class Amplifiers:
    """The sixteen and the replica. Blocks are whole frames."""

    def __init__(self) -> None:
        self._noise = NoiseModel(spec.NOISE_STREAM, range(AMPLIFIERS))
        self._charges = np.zeros(AMPLIFIERS, i64)
        self._filters = np.zeros((3, AMPLIFIERS), i32)

    def run(self, registers: Registers, first_tick: int, voltage: np.ndarray) -> np.ndarray:
        """Turns ``voltage`` into their outputs. Returns where they met a rail, by frame."""
        if first_tick == 0:
            self._charges = table(registers, "coupling_charge", AMPLIFIERS) << _COUPLING_BITS
        white, pink = (
            np.full(AMPLIFIERS, scalar(registers, f"amplifier_{color}"), i32)
            for color in ("white", "pink")
        )
        if white.any() or pink.any():
            self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink)
        railed = np.zeros((len(voltage) // _TICKS, AMPLIFIERS), bool)
        compresses = bool(scalar(registers, "amplifier_compresses"))
        _amplify(
            voltage, registers["amplifier_gain"], compresses, self._charges, self._filters, railed
        )
        return railed


class AcSpi16Model(ChipModel):
    def __init__(self) -> None:
        self._amplifiers = Amplifiers()
        self._last_outputs = np.zeros((_TAPS - 1, AMPLIFIERS), i32)

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        # Without the idle input, a row fills whole vectors and one lane more: a third faster.
        voltage = np.ascontiguousarray(voltage[:, :AMPLIFIERS])
        railed = self._amplifiers.run(registers, first_tick, voltage)
        outputs = np.concatenate([self._last_outputs, voltage])
        self._last_outputs = outputs[len(voltage) :]
        held = np.empty((len(railed), _CHANNELS), i32)
        _sample(outputs, int(registers["pga_law"][scalar(registers, "pga")]), held)
        clipped = np.zeros((len(railed), spec.INPUTS), bool)
        if railed.any():
            clipped[:, :AMPLIFIERS] = railed | railed[:, _REPLICA, None]
        return convert(registers, held), clipped
