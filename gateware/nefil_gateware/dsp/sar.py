"""An amplifier with rails and a cubic term, and the decision of a 10-bit converter."""

from migen import Mux, Signal

from nefil_gateware.dsp import sar_spec as spec
from nefil_gateware.dsp.pipeline import At, Pipeline, signed


def convert(pipeline: Pipeline, voltage: At, gain: Signal, cubic: Signal) -> At:
    """The code for ``voltage``, which is in voltage steps. The cubic term expands, so an overload
    always reaches the last code."""
    coarser = pipeline.field(
        voltage, spec.INPUT_SHIFT, len(voltage.signal) - spec.INPUT_SHIFT, is_signed=True
    )
    amplified = pipeline.multiply(
        pipeline.saturate(coarser, spec.INPUT_BITS), gain, spec.GAIN_SHIFT
    )
    level = pipeline.saturate(amplified, spec.CODE_BITS + spec.FRACTION_BITS)
    whole = pipeline.field(level, spec.FRACTION_BITS, spec.CODE_BITS, is_signed=True)
    squared = pipeline.field(pipeline.multiply(whole, whole, 0), 2, 17)
    scaled = pipeline.field(pipeline.multiply(level, cubic, 17), 0, 18, is_signed=True)
    bend = pipeline.multiply(scaled, squared, spec.CUBIC_UNITY_BITS - 1)
    half = 1 << spec.FRACTION_BITS - 1
    bent = pipeline.wire(lambda a, b: a + b + half, level, bend, shape=signed(20))
    rounded = pipeline.field(bent, spec.FRACTION_BITS, 20 - spec.FRACTION_BITS, is_signed=True)
    return pipeline.saturate(rounded, spec.CODE_BITS)


def at_rail(pipeline: Pipeline, code: At) -> At:
    return pipeline.wire(
        lambda c: (c == spec.LOWEST_CODE) | (c == spec.HIGHEST_CODE), code, shape=1
    )


def limited(pipeline: Pipeline, value: At, limit: int) -> At:
    """A signed value, held within ±``limit``."""
    return pipeline.reg(
        lambda v: Mux(v > limit, limit, Mux(v < -limit, -limit, v)),
        value,
        shape=signed(limit.bit_length() + 1),
    )
