"""The bit-exact model: one conversion at a time, with every loop closed round it."""

from collections.abc import Mapping

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.chips.chopper16.noise_model import ChopperNoise
from nefil.model.kernel import i64, kernel, scalar, table
from nefil.model.sar import at_rail, clip, convert
from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_CHANNELS, _SAMPLES, _LINES = spec.CHANNELS, spec.SAMPLES_PER_SLOT, len(spec.LINES)
_OFFSET, _GAIN, _BOOSTER, _AVERAGE = spec.OFFSET, spec.GAIN, spec.BOOSTER, spec.AVERAGE
_FINE_BITS, _FILTER_FRACTION, _FILTER_LIMIT = (
    spec.FINE_BITS,
    spec.FILTER_FRACTION_BITS,
    spec.FILTER_LIMIT,
)
_COARSE_SHIFT, _SHARE_BITS = VOLTAGE_BITS - spec.COARSE_BITS, spec.SHARE_UNITY_BITS
_BOOST_SHIFT = spec.SHARE_UNITY_BITS + spec.DAC_BITS - VOLTAGE_BITS
_BOOST_TOP, _INVERSE_SHIFT = (1 << spec.DAC_BITS - 1) - 1, spec.INVERSE_UNITY_BITS - spec.FINE_BITS
_OFFSET_FRACTION, _CHECKER_BITS = spec.OFFSET_FRACTION_BITS, spec.CHECKER_UNITY_BITS
_INTEGRAL_TOP = (1 << spec.COARSE_BITS + spec.OFFSET_FRACTION_BITS - 1) - 1
_LMS_FRACTION, _WEIGHT_TOP = (
    spec.LMS_FRACTION_BITS,
    (1 << spec.WEIGHT_BITS + spec.LMS_FRACTION_BITS) - 1,
)
_MISFIT = 2 * spec.MISFIT_CODES << spec.LMS_FRACTION_BITS
_WEIGHT_PROBE, _OFFSET_PROBE = spec.WEIGHT_PROBE_BITS, spec.OFFSET_PROBE_BITS
_NO_RESIDUE_YET = (1 << 13) - 1

_ANALOG = ("sar_gain", "sar_cubic", "booster_gain", "amplifier_offset")
_CONTROLS = np.dtype([(n, i64) for n in (*(r.name for r in spec.CONTROLS), *_ANALOG)])
_CALIBRATOR = np.dtype(
    [(n, i64) for n in (*(r.name for r in spec.READINGS), "integral", "code", "least", "path")]
)


@kernel
def _offset_loop(controls: np.void, state: np.void, raw_sum: int) -> None:
    applied, state["code"] = state["code"], state["integral"] >> _OFFSET_FRACTION
    if not controls["task"] & _OFFSET:
        state["integral"], state["least"] = 0, _NO_RESIDUE_YET
        return
    if abs(raw_sum) <= state["least"] or not controls["offset_nearest"]:
        state["least"], state["offset_found"] = abs(raw_sum), applied
    grown = state["integral"] + (raw_sum << controls["offset_shift"])
    state["integral"] = clip(grown, ~_INTEGRAL_TOP, _INTEGRAL_TOP)


@kernel
def _learn(controls: np.void, state: np.void, response: int, raw_sum: int, clipped: bool) -> None:
    """The LMS, and the average. ``response`` is the slot's sum, times the dither."""
    task, error = controls["task"], 0
    path = task & (_GAIN | _BOOSTER)
    weight = state["lms_weight"] if path == state["path"] else 0
    if path:
        error = (response << _LMS_FRACTION - 2) - weight
        weight = clip(weight + controls["lms_step"] * np.sign(error), 0, _WEIGHT_TOP)
    state["lms_weight"], state["path"] = weight, path
    if task & _AVERAGE:
        state["average"] += weight >> _LMS_FRACTION - 4 if path else raw_sum
        state["misfit"] |= clipped or abs(error) > _MISFIT
    else:
        state["average"] = state["misfit"] = 0


@kernel
def _checked_sum(controls: np.void, samples: np.ndarray) -> tuple[int, int]:
    last, total, dropped = samples[_SAMPLES - 1], 0, 0
    base = abs(last) if controls["checker_relative"] else 512
    reach = base * controls["checker_share"] + (1 << _CHECKER_BITS - 1) >> _CHECKER_BITS
    for n in range(_SAMPLES):
        far = controls["checker"] != 0 and abs(samples[n] - last) > reach
        total += last if far else samples[n]
        dropped += far
    return (total if controls["averaging"] else _SAMPLES * last), dropped


@kernel
def _spike_band(controls: np.void, total: int, fine: int) -> int:
    term = fine * controls["weight"] + 32 >> 6
    total += -term if controls["fine"] == 1 else term if controls["fine"] == 2 else 0
    return int(total + 4 >> 3 << 3 if controls["whole_codes"] else total)


@kernel
def _note_calibration(controls: np.void, state: np.void, record: np.ndarray) -> None:
    task, learnt = controls["task"], state["lms_weight"] >> _LMS_FRACTION - _WEIGHT_PROBE
    record[3] = learnt if task & _GAIN else controls["weight"] << _WEIGHT_PROBE
    record[4] = learnt if task & _BOOSTER else controls["booster_weight"] << _WEIGHT_PROBE
    integral = state["integral"] >> _OFFSET_FRACTION - _OFFSET_PROBE
    record[5] = integral if task & _OFFSET else controls["offset_code"] << _OFFSET_PROBE
    record[6] = controls["residue"]


@kernel
def _run(
    inputs: tuple[np.ndarray, np.ndarray],
    tables: tuple[np.ndarray, np.ndarray],
    settings: np.ndarray,
    states: tuple[np.ndarray, np.ndarray, np.ndarray],
    records: np.ndarray,
) -> None:
    (voltage, noise), (unsettled, precharge), (levels, boosts, calibrators) = inputs, tables, states
    controls, calibrator, samples = settings[0], calibrators[0], np.empty(_SAMPLES, i64)
    task, residue, weight = controls["task"], controls["residue"], controls["weight"]
    gain, cubic, inverse = controls["sar_gain"], controls["sar_cubic"], controls["booster_inverse"]
    half = 1 << controls["booster_shift"] >> 1
    mask = -1 << controls["booster_shift"] if controls["booster"] and not task else 0
    flip = -1 if controls["chopper"] else 1
    for frame in range(len(voltage)):
        for n in range(_CHANNELS):
            level, boost, dither = levels[n], boosts[n], 1 - 2 * (n % 2)
            feedback = level >> _FILTER_FRACTION
            coarse = feedback + (1 << _FINE_BITS - 1) >> _FINE_BITS
            trim = calibrator["code"] if task & _OFFSET else controls["offset_code"]
            chopped = share = 0
            if not task:
                chopped = voltage[frame, n] - (voltage[frame, n] * unsettled[n] >> _SHARE_BITS)
                chopped, share = chopped - (coarse << _COARSE_SHIFT), precharge[n]
            if task & _GAIN and controls["dither_chopped"]:
                chopped += dither << _COARSE_SHIFT
            elif task & _GAIN:
                trim -= dither
            if task & _BOOSTER:
                chopped += (dither << _FINE_BITS) * controls["booster_gain"] >> _BOOST_SHIFT
            unchopped = controls["amplifier_offset"] - (trim << _COARSE_SHIFT)

            sign, raw_sum, sample_sum, clipped, used = 1, 0, 0, False, boost
            for j in range(_SAMPLES):
                # With a settled input no conversion waits for the one before, which is faster.
                level_v = chopped + (boost * share >> _BOOST_SHIFT) if share else chopped
                code = convert(
                    sign * level_v + unchopped + noise[frame, n * _SAMPLES + j], gain, cubic
                )
                samples[j] = sample = sign * (code - residue)
                raw_sum, sample_sum, sign = raw_sum + code, sample_sum + sample, sign * flip
                clipped |= at_rail(code)
                predicted = ((2 * sample + coarse * weight) * inverse >> _INVERSE_SHIFT) + half
                used, boost = boost, clip(predicted, ~_BOOST_TOP, _BOOST_TOP) & mask
            boosts[n] = boost

            total, dropped = _checked_sum(controls, samples)
            spikes = _spike_band(controls, total, feedback - (coarse << _FINE_BITS))
            grown = clip(
                level + (spikes << controls["feedback_shift"]), -_FILTER_LIMIT, _FILTER_LIMIT
            )
            levels[n] = grown if controls["feedback"] and not task else 0

            is_chopped = controls["dither_chopped"] or task & _BOOSTER
            response = sample_sum if is_chopped else raw_sum - _SAMPLES * residue
            _offset_loop(controls, calibrator, raw_sum)
            _learn(controls, calibrator, dither * response, raw_sum, clipped)

            record = records[frame, n]
            record[0], record[1], record[7] = spikes, level >> 11, used >> 2
            record[2] = level >> 3 & 0xFF | dropped << 8 | clipped << 11 | task << 12
            _note_calibration(controls, calibrator, record)


class Chopper16Model(ChipModel):
    def __init__(self) -> None:
        self._noise = ChopperNoise()
        self._calibrator = np.zeros(1, _CALIBRATOR)
        self._states = (np.zeros(_CHANNELS, i64), np.zeros(_CHANNELS, i64), self._calibrator)
        self._registers: Registers = {}

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self._registers = registers
        noise = self._noise.draw(registers, first_tick, voltage)
        controls = np.array([tuple(scalar(registers, n) for n in _CONTROLS.names or ())], _CONTROLS)
        tables = tuple(table(registers, name, _CHANNELS) for name in ("unsettled", "precharge"))
        records = np.empty((len(voltage), _CHANNELS, _LINES), np.int16)
        _run((voltage, noise), tables, controls, self._states, records)
        return records.reshape(len(voltage), -1), records[..., 2] & 1 << 11 != 0

    def counters(self) -> Mapping[str, int]:
        return {
            **{r.name: int(self._calibrator[r.name][0]) for r in spec.READINGS},
            **{f"found_{name}": scalar(self._registers, name) for name in spec.RESULTS},
            "port_locked": 1,
            "port_faults": 0,
        }
