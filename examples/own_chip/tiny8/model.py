"""The gateware's twin: the same words, bit for bit, from code that shares none of its logic."""

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.model.kernel import scalar
from nefil.model.noise import NoiseModel
from nefil_gateware.stimulus.spec import VOLTAGE_BITS
from tiny8.gateware.spec import ADC_BITS, DESIGN, NOISE_STREAM

_RAIL = 1 << ADC_BITS - 1


class Tiny8Model(ChipModel):
    def __init__(self, channels: range) -> None:
        self._noise = NoiseModel(NOISE_STREAM, channels)

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        count = voltage.shape[1]
        white = np.full(count, scalar(registers, "amplifier_white"), np.int32)
        self._noise.add(voltage, scalar(registers, "seed"), first_tick, white, pink=0 * white)
        by_frame = voltage.reshape(-1, DESIGN.ticks_per_frame, count).astype(np.int64)
        wanted = by_frame * scalar(registers, "gain") >> VOLTAGE_BITS - ADC_BITS
        codes = wanted.clip(-_RAIL, _RAIL - 1)
        return codes.sum(axis=1).astype(np.int16), (codes != wanted).any(axis=1)
