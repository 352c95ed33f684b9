"""DC offsets, and their drift."""

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, SIGNED_LIMITS_V, SignalKind, Values
from nefil.signals.program import Program, voltage_steps
from nefil_gateware.stimulus.spec import DRIFT_FRACTION_BITS, VOLTS_PER_STEP


class Offset(SignalKind):
    name = "offset"
    doc = "A constant voltage, or a ramp."
    parameters = (
        Quantity("level", "At time zero.", 0.0, "V", SIGNED_LIMITS_V),
        Quantity("drift", "Its slope.", 0.0, "V/s"),
        Quantity("spread", "Of the level between channels: σ.", 0.0, "V", AMPLITUDE_LIMITS_V),
        Quantity("drift_spread", "Of the slope between channels: σ.", 0.0, "V/s", (0.0, np.inf)),
    )

    def add(self, values: Values, program: Program) -> None:
        channels = list(values["channels"])
        levels_v, slopes = np.full((2, len(channels)), [[values["level"]], [values["drift"]]])
        if values["spread"] or values["drift_spread"]:
            levels_v += values["spread"] * program.scatter("offset", channels)
            slopes += values["drift_spread"] * program.scatter("drift", channels)
        program.total("offset")[channels] += levels_v
        program.total("drift")[channels] += slopes

    def finish(self, program: Program) -> None:
        per_tick_v = program.total("drift") / program.tick_rate_hz
        levels_v = program.total("offset") + per_tick_v * program.elapsed_ticks
        program.reserve(range(program.channels), program.total("offset")[: program.channels])
        program.set("offset_on", 1)
        program.set("offset_level", voltage_steps(levels_v))
        if per_tick_v.any():
            step_v = VOLTS_PER_STEP / (1 << DRIFT_FRACTION_BITS)
            if np.abs(per_tick_v).max() >= (most_v := step_v * (2**31 - 1)):
                raise InputError(f"drift: give less than {most_v * program.tick_rate_hz:.2g} V/s.")
            program.set("drift_on", 1)
            program.set("drift_rate", np.rint(per_tick_v / step_v))
            program.unpredictable.update(np.flatnonzero(per_tick_v).tolist())
