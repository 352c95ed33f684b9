"""White and pink Gaussian noise, independent from channel to channel."""

from migen import Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.slots import Slot


def _leak(pipeline: Pipeline, state: At, white: At, pole: int) -> At:
    loss = pipeline.reg(lambda s: (s + (1 << 2 * pole - 1)) >> 2 * pole, state, shape=signed(18))
    fed = pipeline.reg(lambda s, w: s + w, state, white, shape=signed(len(state.signal)))
    return pipeline.reg(lambda f, x: f - x, fed, loss, shape=signed(len(state.signal)))


def pink(pipeline: Pipeline, white: At, slot: Slot) -> At:
    """18-bit 1/f noise: one-pole low-passes two octaves apart, weighted by shifts alone."""
    poles = range(1, tables.PINK_POLES + 1)
    widths = [17 + pole for pole in poles]
    valid, channel, fresh = (
        pipeline.late(each, white.clock - 2)
        for each in (slot.valid, slot.channel, pipeline.fresh(slot.valid, slot.last))
    )
    stored, store = pipeline.state("pink", sum(widths), slot.channels, valid, channel, fresh)
    states = [
        _leak(pipeline, state, white, pole)
        for pole, state in zip(poles, pipeline.unpack(stored, widths, is_signed=True), strict=True)
    ]
    store(*states)
    terms = [pipeline.field(s, pole, 17, True) for pole, s in zip(poles, states, strict=True)]
    # The direct path stands in for the poles above Nyquist, the doubled last one for those below.
    direct = pipeline.reg(lambda w: w + (w >> 1), white, shape=signed(17))
    summed = pipeline.total([*terms, terms[-1], direct], signed(20))
    return pipeline.field(summed, tables.PINK_SHIFT, 18, is_signed=True)


def white_and_pink(pipeline: Pipeline, seed: Signal, stream: int, slot: Slot) -> tuple[At, At]:
    """Two unrelated noises of unit scale."""
    first, second = uniform_pair(pipeline, seed, stream, slot.tick, slot.channel)
    return gaussian(pipeline, first), pink(pipeline, gaussian(pipeline, second), slot)
