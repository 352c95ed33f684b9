"""A repeating event that the tissue responds to."""

from typing import Any

from nefil.errors import InputError
from nefil.parameters import Quantity
from nefil.signals.artifacts import must_fit_period, swing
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


class Trials(SignalKind):
    name = "trials"
    doc = "An event that evokes a potential and raises firing. It is marked on a TTL line."
    most = 1
    parameters = (
        frequency_key("Trials a second.", 2.0),
        duration_key("duration", "Of the event, and of the response.", 0.05),
        start_key(0.05),
        COUNT,
        Quantity("latency", "From the event to the response.", 0.01, "s", (0.0, 100.0)),
        Quantity("amplitude", "The evoked potential's first peak.", -100e-6, "V", SIGNED_LIMITS_V),
        Quantity("rate_gain", "Multiplies the rate of units on `channels`.", 5.0, "", (0.0, 1e3)),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        if values["duration"] < (least_s := 1 / context.chip.rate_hz):
            raise InputError(
                f"duration: the TTL line needs a sample. Give {least_s:.3g} s or more."
            )

    def add(self, values: Values, program: Program) -> None:
        latency_s, length_s = values["latency"], values["duration"]
        must_fit_period("latency + duration", latency_s + length_s, values)
        period_s = 1 / values["frequency"]
        player = Player.repeating(program, "trials", values, period_s, latency_s + length_s)
        player.set(
            curve=packed_curve(swing((player.knots_s - latency_s) / length_s, 1.5)),
            response_start=player.age_at(latency_s),
            response_end=player.age_at(latency_s + length_s),
        )
        player.set_levels(values["channels"], values["amplitude"])
        program.total("rate_gain")[list(values["channels"])] = values["rate_gain"] - 1
        note_events(program, values, period_s, length_s)
