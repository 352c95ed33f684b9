"""The stimulus: the sum of its sources."""

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import column, i32, i64, kernel, scalar, u32
from nefil.model.noise import NoiseModel
from nefil.model.replay import ReplayPlan
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus import spec

_FRACTION_BITS, _SEGMENT_BITS = tables.SINE_FRACTION_BITS, tables.SINE_SEGMENT_BITS
_SEGMENT_SHIFT = spec.PHASE_BITS - 1 - _SEGMENT_BITS
_LIMIT = 1 << spec.VOLTAGE_BITS - 1


@kernel
def _add_tone(
    voltage: np.ndarray,
    turned: np.ndarray,
    steps: np.ndarray,
    phases: np.ndarray,
    levels: np.ndarray,
    table: tables.Table,
) -> None:
    firsts, rises = table
    for n in range(voltage.shape[1]):
        phase, step, level = u32(turned[n] + phases[n]), u32(steps[n]), i64(levels[n])
        turned[n] += step * len(voltage)
        if level == 0:
            continue
        for tick in range(len(voltage)):
            segment = u32(phase >> _SEGMENT_SHIFT & (1 << _SEGMENT_BITS) - 1)
            fraction = phase >> _SEGMENT_SHIFT - _FRACTION_BITS & (1 << _FRACTION_BITS) - 1
            rise = rises[segment] * fraction + (1 << _FRACTION_BITS - 1) >> _FRACTION_BITS
            sign = i64(i32(phase) >> 31)
            voltage[tick, n] += (((firsts[segment] + rise) ^ sign) - sign) * level >> 17
            phase = u32(phase + step)


class StimulusModel:
    """For neighbouring channels."""

    def __init__(self, channels: range) -> None:
        self._channels = channels
        self._turned = np.zeros((spec.MAX_TONES, len(channels)), u32)
        self._noise = NoiseModel(spec.NOISE_STREAM, channels)

    def run(
        self,
        registers: Registers,
        first_tick: int,
        ticks: int,
        replay: tuple[ReplayPlan, int] | None,
    ) -> np.ndarray:
        """Voltage steps, ticks × channels. ``replay`` is a plan, and its ticks already past."""

        def mine(name: str) -> np.ndarray:
            return column(registers, name, self._channels)

        voltage = np.empty((ticks, len(self._channels)), i32)
        voltage[:] = mine("offset_level") * scalar(registers, "offset_on")
        for number, turned in enumerate(self._turned):
            if scalar(registers, f"tone{number}_on"):
                columns = (mine(f"tone{number}_{key}") for key in ("step", "phase", "level"))
                _add_tone(voltage, turned, *columns, tables.sine())
            else:
                turned[:] = 0
        if scalar(registers, "noise_on"):
            seed = scalar(registers, "seed")
            self._noise.add(voltage, seed, first_tick, mine("noise_white"), mine("noise_pink"))
        else:
            self._noise.forget()
        if replay:
            plan, past = replay
            plan.add(voltage, past, self._channels, mine("replay_level"))
        return voltage.clip(-_LIMIT, _LIMIT - 1, out=voltage)
