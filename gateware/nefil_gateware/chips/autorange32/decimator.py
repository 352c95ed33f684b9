"""The second-order CIC decimator, whose four registers wrap by design."""

from migen import Mux

from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.chips.autorange32.schedule import Schedule
from nefil_gateware.dsp.pipeline import At, Pipeline, signed

_SHAPE = signed(spec.CIC_BITS)


def decimate(pipeline: Pipeline, schedule: Schedule, code: At) -> At:
    """The 14-bit word, in sixteenths of a code. It counts only where ``schedule.dumps``."""
    widths = [spec.CIC_BITS] * 2
    (first, second), store = schedule.state(pipeline, "integrators", widths)
    first = pipeline.reg(lambda a, b: a + b, first, code, shape=_SHAPE)
    value = pipeline.reg(lambda a, b: a + b, second, first, shape=_SHAPE)
    store(first, value)

    befores, store = schedule.state(pipeline, "combs", widths, value.clock)
    kept = []
    for before in befores:
        kept.append(pipeline.reg(Mux, schedule.dumps, value, before, shape=_SHAPE))
        value = pipeline.reg(lambda a, b: a - b, value, before, shape=_SHAPE)
    store(*kept)

    dropped = spec.WORD_FRACTION_BITS
    rounded = pipeline.reg(lambda v: v + (1 << dropped - 1), value, shape=_SHAPE)
    return pipeline.field(rounded, dropped, spec.CIC_BITS - dropped, is_signed=True)
