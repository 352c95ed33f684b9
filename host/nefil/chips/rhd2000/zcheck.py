"""The impedance check's DAC, as the SoC's master plays it."""

import math
from typing import NamedTuple, Self

import numpy as np

from nefil.chip import Settings
from nefil.errors import InputError
from nefil.units import format_quantity
from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.stimulus.spec import AMPERES_PER_STEP

DAC_STEP_V = 1.225 / 256
CAPACITORS_F = dict(zip(spec.ZCHECK_SCALES, (0.1e-12, 1e-12, 10e-12), strict=True))
_POLE_HZ = 10e3 / math.sqrt(math.sqrt(2) - 1)
"""Two of them are 3 dB down at 10 kHz."""
_MOST_CODES, _LEAST_CODES = spec.DAC_MIDDLE - 1, 8
_LATE_TICKS = 2 * spec.TICKS_PER_SCAN + 1
"""From the start of the scan that writes the DAC, to its first current."""


def _pole_step(tick_rate_hz: float) -> int:
    unity = 1 << spec.STEP_BITS
    return min(round(-math.expm1(-math.tau * _POLE_HZ / tick_rate_hz) * unity), unity - 1)


def registers(tick_rate_hz: float) -> dict[str, int]:
    steps_per_f = DAC_STEP_V * tick_rate_hz / AMPERES_PER_STEP
    unity = 1 << spec.ZCHECK_GAIN_BITS - spec.DAC_FRACTION_BITS
    return {"zcheck_step": _pole_step(tick_rate_hz)} | {
        f"zcheck_gain_{name}": round(CAPACITORS_F[scale] * steps_per_f * unity)
        for scale, name in spec.ZCHECK_SCALES.items()
    }


class Sine(NamedTuple):
    """It has whole cycles in the master's loop, and rises through zero at time zero."""

    rate_hz: float
    cycles: int
    scale: int
    peak_codes: float

    @classmethod
    def of(cls, settings: Settings) -> Self:
        """With the smallest capacitor that gives the current."""
        rate_hz, wanted_a = settings["sample_rate"], settings["impedance_current"]
        cycles = round(settings["impedance_frequency"] / rate_hz * spec.LOOP_SCANS)
        if not 1 <= cycles <= spec.LOOP_SCANS // 4:
            low, high = (format_quantity(rate_hz / n, "Hz") for n in (spec.LOOP_SCANS, 4))
            raise InputError(f"impedance_frequency: at this sample rate, give {low} to {high}.")
        full = [cls(rate_hz, cycles, scale, _MOST_CODES) for scale in CAPACITORS_F]
        least_a, most_a = full[0].nominal_a * _LEAST_CODES / _MOST_CODES, full[-1].nominal_a
        if not least_a <= wanted_a <= most_a:
            raise InputError(
                f"impedance_current: at {full[0].hertz:.5g} Hz the chip gives "
                f"{least_a * 1.005e9:.3g} nA to {most_a * 0.995e9:.3g} nA."
            )
        sine = next(each for each in full if each.nominal_a >= wanted_a)
        return sine._replace(peak_codes=_MOST_CODES * wanted_a / sine.nominal_a)

    @property
    def hertz(self) -> float:
        return self.rate_hz * self.cycles / spec.LOOP_SCANS

    @property
    def nominal_a(self) -> float:
        return math.tau * self.hertz * CAPACITORS_F[self.scale] * self.peak_codes * DAC_STEP_V

    def _turns(self) -> np.ndarray:
        return math.tau * self.cycles * np.arange(spec.LOOP_SCANS) / spec.LOOP_SCANS

    def codes(self) -> np.ndarray:
        return spec.DAC_MIDDLE + np.rint(self.peak_codes * np.sin(self._turns())).astype(int)

    def phasor_a(self) -> complex:
        """Of the current that those codes give, against a cosine from time zero."""
        tick_rate_hz = self.rate_hz * spec.TICKS_PER_SCAN
        delay = np.exp(-2j * np.pi * self.hertz / tick_rate_hz)
        volts = 2 * DAC_STEP_V * np.mean(self.codes() * np.exp(-1j * self._turns()))
        held = np.mean(delay ** np.arange(spec.TICKS_PER_SCAN)) * delay**_LATE_TICKS
        step = _pole_step(tick_rate_hz) / (1 << spec.STEP_BITS)
        smoothed = (step / (1 - (1 - step) * delay)) ** 2
        return volts * held * smoothed * (1 - delay) * tick_rate_hz * CAPACITORS_F[self.scale]
