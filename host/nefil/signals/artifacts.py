"""Stimulation pulses and movement."""

from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Choice, Quantity
from nefil.signals.kind import SIGNED_LIMITS_V, Context, SignalKind, Values
from nefil.signals.program import Program
from nefil.signals.timing import (
    COUNT,
    Player,
    duration_key,
    frequency_key,
    note_events,
    packed_curve,
    start_key,
)
from nefil.units import format_quantity

_TAIL_TIMES = 11
"""After this many time constants a tail is below the table's last bit."""


def _spread_key(default: float) -> Quantity:
    return Quantity("spread", "Between channels: σ, as a share.", default, "", (0.0, 2.0))


def _peaks_v(values: Values, program: Program) -> np.ndarray:
    scatter = program.scatter(values["kind"], values["channels"])
    return values["amplitude"] * (1 + values["spread"] * scatter)


def must_fit_period(key: str, length_s: float, values: Values) -> None:
    if length_s > (1 + 1e-9) / values["frequency"]:
        raise InputError(
            f"{key}: {length_s:.3g} s does not fit in the period of "
            f"{format_quantity(values['frequency'], 'Hz')}. Shorten it, or lower `frequency`."
        )


def _edges_s(values: Values, tick_rate_hz: float) -> np.ndarray:
    """Where the first phase ends, and where the second starts and ends."""
    width, gap = (round(values[key] * tick_rate_hz) for key in ("width", "gap"))
    ticks = [width, gap, width] if values["shape"] == "biphasic" else [width, 0, 0]
    return np.cumsum(ticks) / tick_rate_hz


class Pulses(SignalKind):
    name = "pulses"
    doc = "A train of stimulation artifacts: +amplitude, −amplitude, and a recovery tail."
    parameters = (
        Quantity("amplitude", "Of the first phase.", 1e-3, "V", SIGNED_LIMITS_V),
        frequency_key("Pulses a second.", 10.0),
        duration_key("width", "Of each phase, to the nearest tick.", 200e-6),
        start_key(0.0),
        COUNT,
        Quantity("gap", "Between the phases.", 0.0, "s", (0.0, 1.0)),
        Choice("shape", "Two phases, or one.", "biphasic", ("biphasic", "monophasic")),
        Quantity("tail", "The share of the last phase that lingers.", 0.02, "", (-0.5, 0.5)),
        duration_key("tail_time", "Its time constant. The next pulse cuts it off.", 1e-3),
        _spread_key(0.0),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        tick_rate_hz = context.chip.design.tick_rate_hz
        edges_s = _edges_s(values, tick_rate_hz)
        if not edges_s[0]:
            raise InputError(f"width: shorter than a tick. Give {1 / tick_rate_hz:.3g} s or more.")
        must_fit_period("width", edges_s[-1], values)

    def add(self, values: Values, program: Program) -> None:
        edges_s, period_s = _edges_s(values, program.tick_rate_hz), 1 / values["frequency"]
        span_s = edges_s[-1] + _TAIL_TIMES * values["tail_time"]
        span_s = span_s if values["count"] else min(span_s, period_s)
        player = Player.repeating(program, program.pattern(), values, period_s, span_s)
        first_end, second_start, second_end = map(player.age_at, edges_s)
        player.set(first_end=first_end, second_start=second_start, second_end=second_end)
        decays = np.maximum((player.knots_s - edges_s[-1]) / values["tail_time"], -0.5)
        sign = -1 if values["shape"] == "biphasic" else 1
        player.set(curve=packed_curve(sign * values["tail"] * np.exp(-decays)))
        player.set_levels(values["channels"], _peaks_v(values, program))
        note_events(program, values, period_s, edges_s[-1])


class Motion(SignalKind):
    name = "motion"
    doc = "A slow, smooth swing with a smaller rebound, as when the subject moves."
    parameters = (
        Quantity("amplitude", "Peak.", 1e-3, "V", SIGNED_LIMITS_V),
        frequency_key("Movements a second.", 0.5),
        duration_key("duration", "Of each.", 0.5),
        start_key(0.0),
        COUNT,
        _spread_key(0.2),
    )

    def add(self, values: Values, program: Program) -> None:
        length_s, period_s = values["duration"], 1 / values["frequency"]
        must_fit_period("duration", length_s, values)
        player = Player.repeating(program, program.pattern(), values, period_s, length_s)
        player.set(curve=packed_curve(swing(player.knots_s / length_s, 1.0)))
        player.set_levels(values["channels"], _peaks_v(values, program))
        note_events(program, values, period_s, length_s)


def swing(progress: np.ndarray, cycles: float) -> np.ndarray:
    """A damped oscillation with a peak of 1. It leaves zero at 0 and is back at 1, smoothly."""
    within = progress.clip(0, 1)
    wave = np.sin(2 * np.pi * cycles * within) * np.sin(np.pi * within) * np.exp(-4 * within)
    return wave / max(wave.max(), 1e-9)
