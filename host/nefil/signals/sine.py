"""Steady sines."""

import cmath
import math
from collections import Counter
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values
from nefil.signals.program import Program, Tone, voltage_steps
from nefil.units import format_quantity
from nefil_gateware.stimulus.spec import MAX_TONES, PHASE_BITS

_CYCLE = 1 << PHASE_BITS


def _stepped(values: Values, key: str) -> np.ndarray:
    return values[key] + values[f"{key}_step"] * np.arange(len(values["channels"]))


class Sine(SignalKind):
    name = "sine"
    doc = "amplitude × sin(2π × frequency × t + phase)."
    parameters = (
        Quantity("frequency", "Below half the recording's rate.", unit="Hz"),
        Quantity("amplitude", "Peak.", unit="V", limits=AMPLITUDE_LIMITS_V),
        Quantity("phase", "At time zero.", 0.0, "rad"),
        Quantity("frequency_step", "Added for each further channel in `channels`.", 0.0, "Hz"),
        Quantity("phase_step", "Added for each further channel in `channels`.", 0.0, "rad"),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        lowest_hz, nyquist_hz = context.chip.design.tick_rate_hz / _CYCLE, context.chip.rate_hz / 2
        for channel, hertz in zip(values["channels"], _stepped(values, "frequency"), strict=True):
            if not lowest_hz <= hertz < nyquist_hz:
                where = f" on channel {channel}" if values["frequency_step"] else ""
                fault = "is not below the Nyquist frequency" if hertz > 1 else "is too low"
                raise InputError(
                    f"frequency: {format_quantity(float(hertz), 'Hz')}{where} {fault}. Give from "
                    f"{lowest_hz:.2g} Hz to below {format_quantity(nyquist_hz, 'Hz')}."
                )

    def add(self, values: Values, program: Program) -> None:
        program.reserve(values["channels"], values["amplitude"])
        taken = Counter(tone.channel for tone in program.tones)
        level = voltage_steps(values["amplitude"])[0]
        each = (values["channels"], _stepped(values, "frequency"), _stepped(values, "phase"))
        for channel, hertz, phase in zip(*each, strict=True):
            if taken[channel] == MAX_TONES:
                raise InputError(f"channel {channel} would have more than {MAX_TONES} tones.")
            name = f"tone{taken[channel]}"
            step = round(hertz / program.tick_rate_hz * _CYCLE)
            at_zero = round(phase / math.tau % 1 * _CYCLE)
            program.set(f"{name}_on", 1)
            program.table(f"{name}_step")[channel] = step
            program.table(f"{name}_phase")[channel] = (at_zero - step * program.zero_tick) % _CYCLE
            program.table(f"{name}_level")[channel] = level
            program.tones.append(
                Tone(channel, float(hertz), cmath.rect(values["amplitude"], phase))
            )
