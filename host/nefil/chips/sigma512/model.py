"""The bit-exact model: calibration and amplifier, before the converter."""

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.chips.sigma512.converter import STATE_ROWS, convert
from nefil.chips.sigma512.driver import SEQUENCE_START
from nefil.chips.sigma512.sequence import dac_codes, directions
from nefil.model.kernel import column, i32, i64, kernel, scalar
from nefil.model.lanes import (
    LANES,
    any_set,
    equal,
    limited,
    load,
    padded,
    padded_in_place,
    scaled,
    store,
    zero_lanes,
)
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
_TICKS = spec.DESIGN.ticks_per_frame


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
def _amplify(voltage: np.ndarray, laws: np.ndarray, state: np.ndarray, clipped: np.ndarray) -> None:
    """Turns electrode voltages into modulator levels, in place. ``laws`` has gains and poles."""
    for tick in range(len(voltage)):
        for n in range(0, voltage.shape[1], LANES):
            level = limited(load(voltage, tick, n), spec.AMPLIFIER_INPUT_BITS)
            wanted = scaled(level, load(laws, 0, n), _GAIN_SHIFT)
            given, filtered = limited(wanted, spec.AMPLIFIER_BITS), load(state, 0, n)
            if any_set(wanted ^ given):
                frame = tick // _TICKS
                store(clipped, frame, n, load(clipped, frame, n) | equal(wanted, given) + 1)
            filtered += scaled(given - filtered, load(laws, 1, n), _AAF_SHIFT)
            store(state, 0, n, filtered)
            store(voltage, tick, n, filtered >> _LEVEL_SHIFT)


class Sigma512Model(ChipModel):
    def __init__(self, channels: range) -> None:
        self._channels, count = channels, len(channels)
        self._modules = np.array(channels) // spec.MODULE_CHANNELS
        self._noise = NoiseModel(spec.NOISE_STREAM, channels)
        self._charges, self._resetting = np.zeros(count, i64), np.zeros(count, bool)
        self._filtered = zero_lanes(1, count)
        self._state = zero_lanes(STATE_ROWS, count)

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
        laws, levels = padded([gains, self._law(registers, "aaf_law", "aaf")]), padded(voltage)
        with padded_in_place(clipped) as flags:
            _amplify(levels, laws, self._filtered, flags)
        convert(levels, self._state, words, spec.CIC_BITS - scalar(registers, "cic_cut"))
        return words, clipped

    def _add_noise(self, registers: Registers, first_tick: int, voltage: np.ndarray) -> None:
        if not scalar(registers, "amplifier_noise_on"):
            self._noise.forget()
            return
        white = self._law(registers, "amplifier_white", "amplifier_bias")
        pink = np.full(len(white), scalar(registers, "amplifier_pink"), i32)
        self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink)
