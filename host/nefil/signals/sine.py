"""Steady sines."""

import cmath
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.parameters import Integer, Quantity
from nefil.signals.kind import AMPLITUDE_LIMITS_V, Context, SignalKind, Values
from nefil.signals.program import Program, Tone, voltage_steps
from nefil.units import format_quantity
from nefil_gateware.stimulus.spec import MAX_TONES, PHASE_BITS

_CYCLE = 1 << PHASE_BITS


def _stepped(values: Values, key: str) -> np.ndarray:
    return values[key] + values[f"{key}_step"] * np.arange(len(values["channels"]))


def _frequencies_hz(values: Values, rate_hz: float) -> np.ndarray:
    """A coherent tone's bin shares no factor with the length, so no two samples share a phase."""
    asked_hz, length = _stepped(values, "frequency"), values["coherent"]
    if not length:
        return asked_hz

    def nearest(place: float) -> int:
        bins = range(max(int(place) - 64, 1), min(int(place) + 65, (length + 1) // 2))
        return min((n for n in bins if math.gcd(n, length) == 1), key=lambda n: abs(n - place))

    return np.array([nearest(place) for place in asked_hz / rate_hz * length]) * rate_hz / length


class Sine(SignalKind):
    name = "sine"
    doc = "amplitude × sin(2π × frequency × t + phase)."
    parameters = (
        Quantity("frequency", "Below half the recording's rate.", unit="Hz"),
        Quantity("amplitude", "Peak.", unit="V", limits=AMPLITUDE_LIMITS_V),
        Quantity("phase", "At time zero.", 0.0, "rad"),
        Quantity("frequency_step", "Added for each further channel in `channels`.", 0.0, "Hz"),
        Quantity("phase_step", "Added for each further channel in `channels`.", 0.0, "rad"),
        Integer("coherent", "An FFT's length: the tone moves to a bin of it.", None, (8, 1 << 30)),
    )

    def complete(self, values: dict[str, Any], context: Context) -> None:
        super().complete(values, context)
        lowest_hz, nyquist_hz = context.chip.design.tick_rate_hz / _CYCLE, context.chip.rate_hz / 2
        asked_hz = _stepped(values, "frequency")
        for channel, hertz in zip(values["channels"], asked_hz, strict=True):
            if not lowest_hz <= hertz < nyquist_hz:
                where = f" on channel {channel}" if values["frequency_step"] else ""
                fault = "is not below the Nyquist frequency" if hertz > 1 else "is too low"
                raise InputError(
                    f"frequency: {format_quantity(float(hertz), 'Hz')}{where} {fault}. Give from "
                    f"{lowest_hz:.2g} Hz to below {format_quantity(nyquist_hz, 'Hz')}."
                )

    def add(self, values: Values, program: Program) -> None:
        hertz, phases = _frequencies_hz(values, program.chip.rate_hz), _stepped(values, "phase")
        add_tones(program, values["channels"], values["amplitude"], hertz, phases)


def add_tones(
    program: Program,
    channels: Sequence[int],
    peak_v: float,
    frequencies_hz: np.ndarray,
    phases: np.ndarray,
) -> None:
    program.reserve(channels, peak_v)
    taken, level = program.total("tones"), voltage_steps(peak_v)[0]
    for channel, hertz, phase in zip(channels, frequencies_hz, phases, strict=True):
        if taken[channel] == MAX_TONES:
            raise InputError(f"channel {channel} would have more than {MAX_TONES} tones.")
        name = f"tone{taken[channel]:.0f}"
        taken[channel] += 1
        step = round(hertz / program.tick_rate_hz * _CYCLE)
        at_zero = round(phase / math.tau % 1 * _CYCLE)
        program.set(f"{name}_on", 1)
        program.table(f"{name}_step")[channel] = step
        program.table(f"{name}_phase")[channel] = (at_zero + step * program.elapsed_ticks) % _CYCLE
        program.table(f"{name}_level")[channel] = level
        program.tones.append(Tone(channel, float(hertz), cmath.rect(peak_v, phase)))
