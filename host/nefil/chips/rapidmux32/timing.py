"""A slot's timing, and what follows from it: when an electrode is seen, and in what bandwidth."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nefil.chip import Settings
from nefil.errors import InputError
from nefil.units import format_quantity
from nefil_gateware.chips.rapidmux32 import spec

CONVERSION_S = 110e-9
"""The least that the converter needs between two windows."""
PAPER_SETTLING_S, PAPER_WINDOW_S = 1e-6 / 6, 1.5e-6
LEAST_WINDOW_S = 200e-9
LAG_TICKS = spec.WINDOW_TAPS / 2 - 0.5
"""The chip runs this far behind the stimulus, so that every window has ticks on both sides."""
_RATE_HZ, _TICK_RATE_HZ = spec.DESIGN.frame_rate_hz, spec.DESIGN.tick_rate_hz
_KEPT = 1 - 2.0**-spec.NOISE_LEAK_SHIFT
_ABOVE_BAND_WEIGHT = 0.003


def duration(seconds: float) -> str:
    return format_quantity(float(f"{seconds:.3g}"), "s")


@dataclass(frozen=True)
class Timing:
    """A slot is ``settling_s`` and then ``window_s``. With voltage sampling a pole settles for the
    whole slot instead, and is sampled at its end."""

    ratio: int
    windowed: bool
    settling_s: float
    window_s: float
    time_constant_s: float

    @classmethod
    def of(cls, settings: Settings, ratio: int) -> "Timing":
        slot_s = 1 / (ratio * _RATE_HZ)
        if settings["sampling"] == "voltage":
            for name in ("settling", "window"):
                if settings[name] is not None:
                    raise InputError(f"{name}: voltage sampling has none. Leave it out.")
            return cls(ratio, False, slot_s, 0.0, -slot_s / math.log(settings["settling_error"]))
        settling_s, window_s = settings["settling"], settings["window"]
        if settling_s is None and window_s is None:
            settling_s = min(max(slot_s / 10, CONVERSION_S), PAPER_SETTLING_S)
        elif settling_s is None:
            settling_s = max(slot_s - window_s, 0.0)
        if window_s is None:
            window_s = max(slot_s - settling_s, LEAST_WINDOW_S)
        if settling_s + window_s > slot_s * 1.001:
            raise InputError(
                f"{duration(settling_s)} of settling and a window of {duration(window_s)} do not "
                f"fit in the slot of {duration(slot_s)} that each of {ratio} channels has."
            )
        return cls(ratio, True, settling_s, window_s, 1 / (math.tau * settings["bandwidth"]))

    @property
    def slot_s(self) -> float:
        return 1 / (self.ratio * _RATE_HZ)

    @property
    def unsettled(self) -> float:
        """The share of the step between two electrodes that is left after the settling."""
        return math.exp(-self.settling_s / self.time_constant_s)

    @property
    def crosstalk(self) -> float:
        """The share that is left in the sample."""
        if not self.windowed:
            return self.unsettled
        spans = self.window_s / self.time_constant_s
        return self.unsettled * -math.expm1(-spans) / spans

    @property
    def step_s(self) -> float:
        """Between two draws of the noise."""
        if self.windowed:
            return self.window_s / spec.NOISE_STEPS
        return -math.log(_KEPT) * self.time_constant_s

    @property
    def step_shares(self) -> np.ndarray:
        """What each step counts for in the integrator or the pole, the last one first."""
        return (1.0 if self.windowed else _KEPT) ** np.arange(spec.NOISE_STEPS)

    @property
    def sum_gain(self) -> float:
        """Of the integrator or the pole, for a steady input."""
        return spec.NOISE_STEPS if self.windowed else 1 / (1 - _KEPT)

    @cached_property
    def weights(self) -> np.ndarray:
        """Channels × taps: the mean over a slot's steps of an interpolator between the ticks."""
        ends_s = np.arange(self.ratio) * self.slot_s + self.settling_s + self.window_s
        steps_s = ends_s[:, None] - (np.arange(spec.NOISE_STEPS) + 0.5) * self.step_s
        ages = spec.DESIGN.ticks_per_frame - 1 + LAG_TICKS - steps_s * _TICK_RATE_HZ
        cycles = np.linspace(0, 0.5, 61)
        care = np.where(cycles <= _RATE_HZ / 2 / _TICK_RATE_HZ, 1, _ABOVE_BAND_WEIGHT)[:, None]
        wanted = care * (np.exp(-2j * np.pi * np.multiply.outer(cycles, ages)) @ self.step_shares)
        taps = care * np.exp(-2j * np.pi * np.outer(cycles, range(spec.WINDOW_TAPS)))
        fit = np.linalg.lstsq(np.r_[taps.real, taps.imag], np.r_[wanted.real, wanted.imag], None)[0]
        return (fit / fit.sum(axis=0)).T

    def tick_power(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """Frequencies × channels: the power gain from the stimulus, up to half its rate."""
        turns = np.multiply.outer(frequencies_hz / _TICK_RATE_HZ, np.arange(spec.WINDOW_TAPS))
        return np.abs(np.exp(-2j * np.pi * turns) @ self.weights.T) ** 2
