"""One-pole low-passes two octaves apart. Weighted sums of them make any slope up to 1/f²."""

from collections.abc import Sequence

from migen import Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.slots import Slot

_PRODUCT_SHIFT = tables.BAND_PRODUCT_SHIFT


def _leak(pipeline: Pipeline, state: At, drive: At, pole: int) -> At:
    loss = pipeline.reg(lambda s: (s + (1 << 2 * pole - 1)) >> 2 * pole, state, shape=signed(19))
    fed = pipeline.reg(lambda s, d: s + d, state, drive, shape=signed(len(state.signal)))
    return pipeline.reg(lambda f, x: f - x, fed, loss, shape=signed(len(state.signal)))


def low_passes(
    pipeline: Pipeline, name: str, drive: At, slot: Slot, widths: Sequence[int]
) -> list[At]:
    """Each channel's states. Number k, from 1 on, takes in ``drive`` and loses 4^-k a tick."""
    valid, channel, fresh = (
        pipeline.late(each, drive.clock - 2)
        for each in (slot.valid, slot.channel, pipeline.fresh(slot.valid, slot.last))
    )
    stored, store = pipeline.state(name, sum(widths), slot.channels, valid, channel, fresh)
    states = [
        _leak(pipeline, state, drive, pole)
        for pole, state in enumerate(pipeline.unpack(stored, widths, is_signed=True), 1)
    ]
    store(*states)
    return states


def noise_bands(pipeline: Pipeline, name: str, white: At, slot: Slot, poles: int) -> list[At]:
    """Low-passes of white noise, 17 bits each, shifted to about the same power."""
    widths = [17 + pole for pole in range(1, poles + 1)]
    states = low_passes(pipeline, name, white, slot, widths)
    return [pipeline.field(state, pole, 17, True) for pole, state in enumerate(states, 1)]


def weighted(pipeline: Pipeline, terms: Sequence[At], weights: Sequence[Signal], shift: int) -> At:
    pairs = zip(terms, weights, strict=True)
    return pipeline.total([pipeline.multiply(term, weight, shift) for term, weight in pairs])


def shaped(pipeline: Pipeline, name: str, white: At, slot: Slot, weights: Sequence[Signal]) -> At:
    """18-bit noise of the spectrum that ``weights`` give. The first is for ``white`` itself."""
    bands = noise_bands(pipeline, name, white, slot, len(weights) - 1)
    summed = weighted(
        pipeline, [pipeline.late(white, bands[0].clock), *bands], weights, _PRODUCT_SHIFT
    )
    unity = tables.BAND_WEIGHT_UNITY_BITS - _PRODUCT_SHIFT
    return pipeline.saturate(pipeline.field(summed, unity, len(summed.signal) - unity, True), 18)
