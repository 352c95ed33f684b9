"""Swept sines."""

import math
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Choice, Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values, below_nyquist
from nefil.signals.program import Program
from nefil.signals.timing import COUNT, Player, duration_key, note_events, start_key
from nefil_gateware.stimulus.spec import PHASE_BITS

_CYCLE = 1 << PHASE_BITS


def _cycles(values: Values, time_s: Any) -> Any:
    """How many have passed, this far into a sweep."""
    low_hz, high_hz, length_s = (
        values["start_frequency"],
        values["end_frequency"],
        values["duration"],
    )
    if values["sweep"] == "linear" or low_hz == high_hz:
        return time_s * (low_hz + (high_hz - low_hz) * time_s / length_s / 2)
    growth = math.log(high_hz / low_hz) / length_s
    return low_hz * np.expm1(growth * time_s) / growth


class Chirp(SignalKind):
    name = "chirp"
    doc = "A sine that sweeps, again and again, with no jump in phase."
    most = 1
    parameters = (
        Quantity("amplitude", "Peak.", 100e-6, "V", AMPLITUDE_LIMITS_V),
        Quantity("start_frequency", "Where a sweep starts.", 10.0, "Hz", (0.01, math.inf)),
        Quantity("end_frequency", "Default: a third of the rate.", None, "Hz", (0.01, math.inf)),
        duration_key("duration", "Of one sweep.", 1.0),
        Choice("sweep", "How the frequency moves.", "linear", ("linear", "log")),
        start_key(0.0),
        COUNT,
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        values["end_frequency"] = values["end_frequency"] or context.chip.rate_hz / 3
        for key in ("start_frequency", "end_frequency"):
            below_nyquist(key, values[key], context)
        if values["duration"] < (least_s := 100 / context.chip.design.tick_rate_hz):
            raise InputError(f"duration: too short for a sweep. Give {least_s:.3g} s or more.")

    def add(self, values: Values, program: Program) -> None:
        length_s, tick_s = values["duration"], 1 / program.tick_rate_hz
        player = Player.repeating(program, "chirp", values, length_s, length_s)

        def step(time_s: Any) -> Any:
            """The cycles between the tick before and this one."""
            return _cycles(values, time_s) - _cycles(values, time_s - tick_s)

        knots_s = np.minimum(player.knots_s, 1.01 * length_s)
        # Chords lie above a convex curve, and the phase would add that error up.
        bulge = np.pad(np.diff(step(knots_s), 2), 1, "edge") / 12
        steps = np.rint((step(knots_s) - bulge) * _CYCLE + 0.5).clip(0, _CYCLE // 2 - 1)
        # The restart's phase, unless the first sweep is yet to come and will add a step to it.
        elapsed = program.elapsed_ticks - round(values["start"] * program.tick_rate_hz)
        sweeps, into_s = divmod(max(elapsed, -1) * tick_s, length_s)
        whole = _cycles(values, length_s - tick_s) - _cycles(values, -tick_s)
        cycles = -step(0.0) if elapsed < 0 else sweeps * whole + _cycles(values, into_s)
        player.set(first=steps[:-1], rise=np.diff(steps), phase=round(cycles * _CYCLE) % _CYCLE)
        player.set_levels(values["channels"], values["amplitude"])
        note_events(program, values, length_s, length_s)
