"""From an event's times and waveform to the registers of a source that repeats it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Integer, Quantity
from nefil.signals.program import Event, Program, voltage_steps
from nefil_gateware.stimulus import spec

SPAN = 1 << spec.SPAN_BITS
POINTS = 1 << spec.CURVE_POINT_BITS
LONGEST_S = 86400.0
_MOST_SPANS = 1 << spec.AGE_BITS - spec.SPAN_BITS - 2

COUNT = Integer("count", "How many. Default: no end.", None, (1, spec.ENDLESS - 1))


def start_key(default_s: float) -> Quantity:
    return Quantity("start", "Of the first, after time zero.", default_s, "s", (0.0, LONGEST_S))


def duration_key(name: str, doc: str, default_s: Any) -> Quantity:
    return Quantity(name, doc, default_s, "s", (1e-6, LONGEST_S))


def frequency_key(doc: str, default_hz: Any) -> Quantity:
    return Quantity("frequency", doc, default_hz, "Hz", (1e-4, 1e6))


def packed_curve(knots: np.ndarray) -> np.ndarray:
    """Table words from knots within ±1. The last knot only ends the last segment."""
    points = np.rint(knots * spec.CURVE_PEAK).astype(np.int64)
    rises = np.diff(points)
    if np.abs(rises).max() > spec.CURVE_PEAK:
        raise InputError("the waveform jumps by more than its peak between two points. Smooth it.")
    return spec.pack(spec.CURVE, points[..., :-1], rises).ravel()


@dataclass(frozen=True)
class Player:
    """One timed source of a program."""

    program: Program
    name: str
    step: int
    """Age a tick."""

    @classmethod
    def repeating(
        cls, program: Program, name: str, values: Mapping[str, Any], period_s: float, span_s: float
    ) -> "Player":
        """``values`` hold ``start`` and ``count``. The table spans ``span_s`` or a little more."""
        rate_hz, count = program.tick_rate_hz, values["count"]
        start, period = round(values["start"] * rate_hz), period_s * rate_hz
        if period < 2:
            raise InputError(f"it repeats too fast. Give {2 / rate_hz:.3g} s or more for each.")
        span = max(span_s * rate_hz, max(start + program.zero_tick, period) / _MOST_SPANS, 2)
        if span > SPAN >> 4:
            raise InputError(f"it lasts too long. Give at most {(SPAN >> 4) / rate_hz:.0f} s.")
        player = cls(program, name, int(SPAN / span))
        aged, cycle = (program.elapsed_ticks - start) * player.step, round(period * player.step)
        past = min(max(aged, 0) // cycle, (count or math.inf) - 1)
        repeats = count - 1 - past if count else spec.ENDLESS
        age = aged - int(past) * cycle
        player._time(age if repeats else min(age, SPAN), cycle, int(repeats))
        return player

    @classmethod
    def looping(cls, program: Program, name: str, frequency_hz: float, phase: float) -> "Player":
        """The table is one cycle, and ``phase`` is how far into it time zero lies, in radians."""
        player = cls(program, name, round(frequency_hz / program.tick_rate_hz * SPAN))
        age = round(phase / math.tau % 1 * SPAN) + program.elapsed_ticks * player.step
        player._time(age % SPAN, SPAN, spec.ENDLESS)
        return player

    def _time(self, age: int, period: int, repeats: int) -> None:
        self.set(on=1, step=self.step, repeats=repeats)
        for key, value in {"age": age % (1 << spec.AGE_BITS), "period": period}.items():
            self.set(**{f"{key}_low": value % (1 << 32), f"{key}_high": value >> 32})

    def set(self, **values: int | np.ndarray) -> None:
        for key, value in values.items():
            self.program.set(f"{self.name}_{key}", value)

    def age_at(self, seconds: float) -> int:
        """The age at the nearest whole tick into the event."""
        return min(round(seconds * self.program.tick_rate_hz) * self.step, SPAN - 1)

    @property
    def knots_s(self) -> np.ndarray:
        """The times into the event that the table's points stand for."""
        return np.linspace(0, SPAN / self.step / self.program.tick_rate_hz, POINTS + 1)

    def set_levels(self, channels: tuple[int, ...], peaks_v: np.ndarray | float) -> None:
        self.program.reserve(channels, peaks_v)
        self.program.table(f"{self.name}_level")[list(channels)] = voltage_steps(peaks_v)

    def set_cycle(self, wave: Callable[[np.ndarray], np.ndarray]) -> float:
        """Fills the table with a function of the phase, scaled to its peak. Returns that peak."""
        knots = wave(np.linspace(0, math.tau, POINTS + 1))
        peak = float(np.abs(knots).max())
        self.set(curve=packed_curve(knots / peak))
        return peak


def note_events(
    program: Program, values: Mapping[str, Any], period_s: float, duration_s: float
) -> None:
    """Lists them in the truth, and tells the checks that theory does not cover their channels."""
    start_s = round(values["start"] * program.tick_rate_hz) / program.tick_rate_hz
    program.events.append(Event(values["kind"], start_s, period_s, values["count"], duration_s))
    if values["amplitude"]:
        program.unpredictable.update(values["channels"])
