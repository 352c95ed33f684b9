"""White and pink Gaussian noise, independent from channel to channel."""

from migen import Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.pole_bank import noise_bands
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.slots import Slot


def pink(pipeline: Pipeline, white: At, slot: Slot) -> At:
    """18-bit 1/f noise: one-pole low-passes two octaves apart, weighted by shifts alone."""
    terms = noise_bands(pipeline, "pink", white, slot, tables.PINK_POLES)
    # The direct path stands in for the poles above Nyquist, the doubled last one for those below.
    direct = pipeline.reg(lambda w: w + (w >> 1), white, shape=signed(17))
    summed = pipeline.total([*terms, terms[-1], direct], signed(20))
    # A flip-flop with no logic before it can lie beside the multipliers that follow.
    return pipeline.reg(lambda s: s[tables.PINK_SHIFT :], summed, shape=signed(18))


def white_and_pink(pipeline: Pipeline, seed: Signal, stream: int, slot: Slot) -> tuple[At, At]:
    """Two unrelated noises of unit scale."""
    first, second = uniform_pair(pipeline, seed, stream, slot.tick, slot.channel)
    return gaussian(pipeline, first), pink(pipeline, gaussian(pipeline, second), slot)
