"""The stimulus: the sum of its sources."""

from functools import cache

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import column, i32, i64, kernel, scalar
from nefil.model.lanes import (
    LANES,
    aligned,
    load,
    look_up,
    padded,
    padded_in_place,
    scaled,
    store,
    with_sign,
)
from nefil.model.noise import NoiseModel
from nefil.model.shaped import ElectrodeModel, FieldModel
from nefil.model.shared import Plan
from nefil.model.spikes import add_spikes, footprints
from nefil.model.timed import add_wave
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus import spec

_FRACTION_BITS, _SEGMENT_BITS = tables.SINE_FRACTION_BITS, tables.SINE_SEGMENT_BITS
_SEGMENT_SHIFT = spec.PHASE_BITS - 1 - _SEGMENT_BITS
_RISE_BITS = 12
_LIMIT = 1 << spec.VOLTAGE_BITS - 1
_DRIFT_BITS = spec.DRIFT_FRACTION_BITS


@cache
def _sine_words() -> np.ndarray:
    """Each segment's first value, above its rise."""
    firsts, rises = tables.sine()
    return firsts << _RISE_BITS | rises & (1 << _RISE_BITS) - 1


@kernel
def _add_tone(voltage: np.ndarray, tone: np.ndarray, table: np.ndarray) -> None:
    """The rows of ``tone``: the phase, which moves on, its step, and the level."""
    count = voltage.shape[1]
    words = np.empty((1, count), i32)
    for tick in range(len(voltage)):
        for n in range(0, count, LANES):
            store(words, 0, n, load(tone, 0, n) >> _SEGMENT_SHIFT & (1 << _SEGMENT_BITS) - 1)
        look_up(words, table)
        for n in range(0, count, LANES):
            phase, word = load(tone, 0, n), load(words, 0, n)
            fraction = phase >> _SEGMENT_SHIFT - _FRACTION_BITS & (1 << _FRACTION_BITS) - 1
            rise = (word << 32 - _RISE_BITS >> 32 - _RISE_BITS) * fraction
            size = (word >> _RISE_BITS) + (rise + (1 << _FRACTION_BITS - 1) >> _FRACTION_BITS)
            wave = scaled(with_sign(size, phase), load(tone, 2, n), 17)
            store(voltage, tick, n, load(voltage, tick, n) + wave)
            store(tone, 0, n, phase + load(tone, 1, n))


@kernel
def _fill(voltage: np.ndarray, levels: np.ndarray) -> None:
    for tick in range(len(voltage)):
        for n in range(len(levels)):
            voltage[tick, n] = levels[n]


@kernel
def _limit(values: np.ndarray) -> None:
    for n in range(len(values)):
        values[n] = max(min(values[n], i32(_LIMIT - 1)), i32(-_LIMIT))


@kernel
def _add_drift(voltage: np.ndarray, drifted: np.ndarray, rates: np.ndarray) -> None:
    limit = _LIMIT << _DRIFT_BITS
    for tick in range(len(voltage)):
        for n in range(len(drifted)):
            voltage[tick, n] += drifted[n] >> _DRIFT_BITS
            drifted[n] = min(max(drifted[n] + rates[n], -limit), limit - 1)


class StimulusModel:
    """For neighbouring channels."""

    def __init__(self, channels: range, registers: Registers) -> None:
        self._channels, self._registers = channels, registers
        self._turned = np.zeros((spec.MAX_TONES, len(channels)), i32)
        self._drifted = np.zeros(len(channels), i64)
        self._noise = NoiseModel(spec.NOISE_STREAM, channels)
        self._field, self._electrode = FieldModel(channels), ElectrodeModel(channels)
        self.change(registers)

    def _on(self, name: str) -> bool:
        return bool(scalar(self._registers, f"{name}_on"))

    def _mine(self, name: str) -> np.ndarray:
        return column(self._registers, name, self._channels)

    def change(self, registers: Registers) -> None:
        """Takes all the registers, as they are from the next tick on. What is off forgets."""
        restart = scalar(registers, "epoch") != scalar(self._registers, "epoch")
        self._registers = registers
        self._tones = [number for number in range(spec.MAX_TONES) if self._on(f"tone{number}")]
        self._turned[[n for n in range(spec.MAX_TONES) if restart or n not in self._tones]] = 0
        if restart or not self._on("drift"):
            self._drifted[:] = 0
        if not self._on("noise"):
            self._noise.forget()
        if not self._on("lfp"):
            self._field = FieldModel(self._channels)
        if not self._on("electrode"):
            self._electrode = ElectrodeModel(self._channels)
        self._footprints = footprints(registers, self._channels) if self._on("spikes") else None

    def run(
        self, plan: Plan, first_tick: int, ticks: int, current: np.ndarray | None = None
    ) -> np.ndarray:
        """Voltage steps, ticks × channels. ``current`` is what a chip sends through the electrodes,
        in int32 steps of the same shape."""
        registers, mine, past = self._registers, self._mine, first_tick - plan.first_tick
        voltage = aligned(ticks, len(self._channels))
        _fill(voltage, mine("offset_level") * self._on("offset"))
        if self._on("drift"):
            _add_drift(voltage, self._drifted, mine("drift_rate"))
        for number in self._tones:
            step, phase, level = (mine(f"tone{number}_{key}") for key in ("step", "phase", "level"))
            if level.any():
                tone = padded([self._turned[number] + phase, step, level])
                with padded_in_place(voltage) as rows:
                    _add_tone(rows, tone, _sine_words())
            self._turned[number] += step * i32(ticks)
        if self._on("noise"):
            seed = scalar(registers, "seed")
            self._noise.add(voltage, seed, first_tick, mine("noise_white"), mine("noise_pink"))
        if self._on("lfp"):
            self._field.add(voltage, registers, first_tick)
        if plan.replay:
            plan.replay.add(voltage, past, self._channels, mine("replay_level"))
        if plan.voices is not None:
            add_spikes(voltage, plan.voices, past, self._footprints)
        for name, wave in plan.waves.items():
            if name == "current":
                fine = np.full_like(voltage, 1 << spec.TEST_CURRENT_FRACTION_BITS - 1)
                add_wave(fine, wave[past:], mine("current_level"))
                fine >>= spec.TEST_CURRENT_FRACTION_BITS
                current = fine if current is None else current + fine
            else:
                add_wave(voltage, wave[past:], mine(f"{name}_level"))
        if self._on("electrode"):
            self._electrode.pass_through(voltage, registers, first_tick, current)
        _limit(voltage.ravel())
        return voltage
