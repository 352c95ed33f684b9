"""The bit-exact model: one conversion at a time, with both loops closed round it."""

from collections.abc import Mapping

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.model.kernel import i32, i64, kernel, scalar, table
from nefil.model.noise import NoiseModel
from nefil.model.sar import at_rail, clip, convert
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.stimulus.spec import pack

_CHANNELS, _LINES, _LIMIT, _DAC_BITS = spec.CHANNELS, len(spec.LINES), spec.DAC_LIMIT, spec.DAC_BITS
_DECIMATION, _FRACTION, _CIC_SPARE = spec.DECIMATION, spec.WORD_FRACTION_BITS, 64 - spec.CIC_BITS
_CROSSTALK_SHIFT, _CODE_SHIFT = spec.CROSSTALK_SHIFT, spec.CODE_SHIFT
_ALPHA_BITS, _STEP_BITS, _MISSED = spec.ALPHA_UNITY_BITS, spec.STEP_FRACTION_BITS, spec.MISSED_CODES
_CLIPPED, _RANGED = spec.CLIPPED, spec.RANGED
_OFF, _SEARCH, _LINEAR = map(int, spec.Servo)
_RESIDUAL, _ACCUMULATED = spec.Release.RESIDUAL.value, spec.Release.ACCUMULATED.value


def _fields(*names: str) -> np.dtype:
    return np.dtype([(name, i64) for name in names])


_CONTROLS = _fields(*(r.name for r in spec.CONTROLS), "sar_gain", "sar_cubic")
_CHANNEL = _fields(
    *("dac", "servo", "sum", "steady", "rested", "flags", "missed"),
    *("first", "second", "comb0", "comb1"),
)
_CLOCK = _fields("phase", "words", "search_bits")


@kernel
def _multiplex(voltage: np.ndarray, bipolar: int, crosstalk: int) -> None:
    for row in voltage:
        before = 0
        for n in range(_CHANNELS):
            leaked = (before >> _CROSSTALK_SHIFT) * crosstalk >> _CROSSTALK_SHIFT
            sensed, before = row[n] - bipolar * before + leaked, row[n]
            row[n] = -sensed if n % 2 else sensed


@kernel
def _decimated(channel: np.void) -> int:
    """The integrators here wrap at 64 bits, of which the low 18 are the chip's."""
    once = channel["second"] - channel["comb0"]
    twice = once - channel["comb1"]
    channel["comb0"], channel["comb1"] = channel["second"], once
    return int((twice << _CIC_SPARE >> _CIC_SPARE) + (1 << _FRACTION - 1) >> _FRACTION)


@kernel
def _servo(controls: np.void, channel: np.void, word: int, closes: bool, search_bits: int) -> int:
    """Steps the servo, and returns its reading."""
    total = clip(channel["sum"] + word, -controls["servo_limit"], controls["servo_limit"])
    reading = clip(total >> controls["servo_shift"], -(1 << 15), (1 << 15) - 1)
    mean, code = reading >> _FRACTION, channel["servo"]
    if closes and search_bits == 1:
        channel["missed"] = abs(mean) >= _MISSED
    if controls["servo"] == _OFF or not controls["loops_run"]:
        total = code = 0
    elif controls["servo"] == _LINEAR:
        code = -mean
    elif closes:
        total = 0
        if search_bits:
            bit = 1 << search_bits - 1
            trial = _LIMIT + 1 - code
            code = _LIMIT + 1 - ((trial if mean >= 0 else trial - bit) + (bit >> 1))
        elif abs(mean) >= controls["servo_threshold"]:
            code += 1 if mean < 0 else -1
    channel["sum"], channel["servo"] = total, clip(code, -_LIMIT, _LIMIT)
    return int(reading)


@kernel
def _auto_range(controls: np.void, code: int, applied: int, steady: int) -> int:
    threshold, rule = controls["range_threshold"], controls["range_release"]
    if abs(code) > threshold:
        error = (abs(code) if controls["range_whole"] else abs(code) - threshold) << _ALPHA_BITS
        shift = controls["range_shift"]
        step = error >> shift if controls["range_truncate"] else -(-error >> shift)
        applied += step if code < 0 else -step
    elif rule == _RESIDUAL:
        applied *= abs(code - (applied * controls["range_step"] >> _STEP_BITS)) > threshold
    elif rule == _ACCUMULATED:
        applied *= abs(applied) > controls["range_tolerance"]
    elif steady:
        applied = 0
    return int(clip(applied, -_LIMIT, _LIMIT))


@kernel
def _hand_over(controls: np.void, channel: np.void, ranged: int, closes: bool) -> None:
    channel["rested"] |= ranged == 0
    if closes:
        if controls["hand_over"] and controls["servo"] == _SEARCH and not channel["rested"]:
            channel["servo"] = clip(channel["servo"] + np.sign(ranged), -_LIMIT, _LIMIT)
        channel["rested"] = 0


@kernel
def _advance(controls: np.void, clock: np.void, dumps: bool, closes: bool) -> None:
    clock["phase"] = (clock["phase"] + 1) % _DECIMATION
    if not controls["loops_run"]:
        clock["words"], clock["search_bits"] = 0, _DAC_BITS * (controls["servo"] == _SEARCH)
    elif closes:
        clock["words"], clock["search_bits"] = 0, max(clock["search_bits"] - 1, 0)
    elif dumps:
        clock["words"] += 1


@kernel
def _run(
    voltage: np.ndarray,
    law: np.ndarray,
    settings: np.ndarray,
    clocks: np.ndarray,
    channels: np.ndarray,
    records: np.ndarray,
) -> None:
    controls, clock, frame = settings[0], clocks[0], 0
    gain, cubic, full_rate = controls["sar_gain"], controls["sar_cubic"], controls["full_rate"]
    for row in voltage:
        dumps, search_bits = clock["phase"] == _DECIMATION - 1, clock["search_bits"]
        closes = dumps and clock["words"] == controls["servo_window"]
        ranging = controls["ranging"] and controls["loops_run"] and search_bits == 0
        before = 0
        for n in range(_CHANNELS):
            channel = channels[n]
            dac, servo = channel["dac"], channel["servo"]
            code = convert(row[n] + law[dac], gain, cubic)
            channel["flags"] |= _CLIPPED * at_rail(code) | _RANGED * (dac != servo)
            channel["first"] += code
            channel["second"] += channel["first"]
            word = _decimated(channel) if dumps else 0
            reading = _servo(controls, channel, word, closes, search_bits)
            ranged = _auto_range(controls, code, dac - servo, channel["steady"]) if ranging else 0
            channel["steady"] = abs(ranged - (dac - servo)) <= controls["range_tolerance"]
            channel["dac"] = clip(channel["servo"] + ranged, -_LIMIT, _LIMIT)
            _hand_over(controls, channel, ranged, closes)
            if dumps or full_rate:
                records[frame, n, 0] = code if full_rate else word + before
                records[frame, n, 1] = dac << _CODE_SHIFT | channel["flags"]
                records[frame, n, 2] = servo << _CODE_SHIFT | search_bits
                records[frame, n, 3] = reading
                channel["flags"], before = 0, word * controls["delta"]
        frame += 1 if dumps or full_rate else 0
        _advance(controls, clock, dumps, closes)


def _packed(records: np.ndarray) -> np.ndarray:
    code, dac, servo, _ = np.moveaxis(records, -1, 0)
    fields = (code, servo, servo >> _CODE_SHIFT, dac >> _CODE_SHIFT)
    return pack(spec.PACKED, *fields).astype(np.uint32).view(np.int16)


class Autorange32Model(ChipModel):
    def __init__(self) -> None:
        self._noise = NoiseModel(spec.NOISE_STREAM, range(_CHANNELS))
        self._clock, self._channels = np.zeros(1, _CLOCK), np.zeros(_CHANNELS, _CHANNEL)

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        _multiplex(voltage, scalar(registers, "bipolar"), scalar(registers, "crosstalk"))
        if scalar(registers, "amplifier_noise_on"):
            white, pink = (
                np.full(_CHANNELS, scalar(registers, f"amplifier_{color}"), i32)
                for color in ("white", "pink")
            )
            self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink)
        else:
            self._noise.forget()
        controls = np.array([tuple(scalar(registers, n) for n in _CONTROLS.names or ())], _CONTROLS)
        frames = len(voltage) // scalar(registers, "frame_ticks")
        records = np.empty((frames, _CHANNELS, _LINES), np.int16)
        law = table(registers, "dac_law", 1 << _DAC_BITS)
        _run(voltage, law, controls, self._clock, self._channels, records)
        words = _packed(records) if scalar(registers, "packed") else records.reshape(frames, -1)
        return words, records[..., 1] & _CLIPPED != 0

    def counters(self) -> Mapping[str, int]:
        return {
            "search_bits": int(self._clock["search_bits"][0]),
            "search_missed": int(self._channels["missed"] @ (1 << np.arange(_CHANNELS))),
            "port_locked": 1,
            "port_faults": 0,
        }
