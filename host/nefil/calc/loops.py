"""The loops and DACs that take an electrode's offset away."""

import math
from typing import NamedTuple

from nefil.calc.equation import equation
from nefil.calc.inputs import BOLTZMANN_J_K, ELECTRON_C, ROOM_K
from nefil.errors import InputError


class OffsetLoop(NamedTuple):
    """An unstable loop has neither a corner nor a peak."""

    path_gain: float
    zeta: float
    stable: bool
    corner_hz: float | None
    peak_gain: float | None
    """At half the rate."""


@equation
def offset_loop(
    gain: float, adc_step_v: float, dac_step_v: float, feedback_gain: float, rate_hz: float
) -> OffsetLoop:
    """The high-pass that a digital integrator makes round an amplifier and its ADC.

    path gain = gain × DAC step / ADC step; ζ = path gain × feedback gain − 1. A channel sees
    (1 − 1/z) / (1 + ζ/z), which is stable for |ζ| < 1. The corner is against a gain of 1.
    chopper16, eqs 1 and 3.
    """
    path_gain = gain * dac_step_v / adc_step_v
    zeta = path_gain * feedback_gain - 1
    if abs(zeta) >= 1:
        return OffsetLoop(path_gain, zeta, False, None, None)
    corner_hz = math.asin((1 + zeta) / math.sqrt(8 + 4 * zeta)) * rate_hz / math.pi
    return OffsetLoop(path_gain, zeta, True, corner_hz, 2 / (1 - zeta))


class Servo(NamedTuple):
    integrator_gain: float
    shift_bits: int
    shifted_corner_hz: float


@equation
def servo_gain(corner_hz: float, bandwidth_hz: float, loop_gain: float) -> Servo:
    """A linear DC servo's integrator gain, and the power of two just under it.

    (1 − exp(−π × corner / bandwidth)) / loop gain, where the bandwidth is half the integrator's
    rate. autorange32, eq 10, read as an equality.
    """
    wanted = -math.expm1(-math.pi * corner_hz / bandwidth_hz) / loop_gain
    shift = math.ceil(-math.log2(wanted))
    return Servo(wanted, shift, -math.log1p(-loop_gain * 2.0**-shift) * bandwidth_hz / math.pi)


@equation
def tracking_limit_v_s(step_v: float, rate_hz: float) -> float:
    """The steepest slope that a loop can follow, if it moves at most one step at each update.

    step × rate
    """
    return step_v * rate_hz


class OffsetDacs(NamedTuple):
    range_v: float
    """Either side of zero."""
    least_fine_step_v: float


@equation
def offset_dacs(step_v: float, coarse_bits: int, fine_bits: int) -> OffsetDacs:
    """A coarse offset DAC's range, and the least fine step that spans one of its own.

    ±step × (2^coarse − 1) / 2, and step / 2^fine. Mismatch asks for a larger fine step.
    """
    return OffsetDacs(step_v * (2**coarse_bits - 1) / 2, step_v / 2**fine_bits)


@equation
def pair_offset_v(
    difference_a: float,
    tail_a: float,
    slope_factor: float,
    capacitance_f: float,
    feedback_f: float,
    parasitic_f: float = 0.0,
    temperature_k: float = ROOM_K,
) -> float:
    """The input offset that a current DAC cancels, by unbalancing a pair in weak inversion.

    (capacitance + feedback + parasitic) / capacitance × n × kT/q × ln(I₁ / I₂), where the
    capacitance is the input's. rapidmux32, eq 11.
    """
    if abs(difference_a) >= tail_a:
        raise InputError(f"the sides cannot differ by more than the tail's {tail_a:g} A.")
    thermal_v = BOLTZMANN_J_K * temperature_k / ELECTRON_C
    divider = (capacitance_f + feedback_f + parasitic_f) / capacitance_f
    return divider * slope_factor * thermal_v * 2 * math.atanh(difference_a / tail_a)
