"""Phase to sine."""

from migen import Mux

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed


def sine(pipeline: Pipeline, phase: At) -> At:
    """An 18-bit sine of peak ``SINE_PEAK``. The whole range of ``phase`` is one cycle."""
    sign_bit = len(phase.signal) - 1
    segment_start = sign_bit - tables.SINE_SEGMENT_BITS
    magnitude = pipeline.look_up(
        tables.sine(),
        "sine",
        pipeline.field(phase, segment_start, tables.SINE_SEGMENT_BITS),
        pipeline.field(phase, segment_start - tables.SINE_FRACTION_BITS, tables.SINE_FRACTION_BITS),
    )
    negative = pipeline.field(phase, sign_bit, 1)
    return pipeline.reg(lambda m, n: Mux(n, -m, m), magnitude, negative, shape=signed(18))
