"""Random numbers with no state: a keyed hash of the tick and the channel.

A channel's noise therefore depends on its number alone, and repeats only after 2^52 ticks.
"""

from typing import Any

from migen import Array, C, Cat, Mux, Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed

_TABLE_BITS = 8


def threefry(pipeline: Pipeline, seed: Signal, stream: int, low: At, high: At) -> tuple[At, At]:
    """Threefry-2x32 of a 64-bit counter under the key (``seed``, ``stream``), a round a clock."""
    keys = [seed, C(stream, 32), seed ^ (stream ^ tables.THREEFRY_PARITY)]

    def inject(x: At, y: At, count: int) -> tuple[At, At]:
        return (
            pipeline.reg(lambda v: v + keys[count % 3], x, shape=32),
            pipeline.reg(lambda v: v + (keys[(count + 1) % 3] + count), y, shape=32),
        )

    def mix(x: At, y: At, rotation: int) -> tuple[At, At]:
        added = pipeline.wire(lambda a, b: a + b, x, y, shape=32)
        return (
            pipeline.reg(lambda a: a, added),
            pipeline.reg(lambda a, b: a ^ Cat(b[-rotation:], b[:-rotation]), added, y, shape=32),
        )

    pair = inject(low, high, 0)
    for done in range(1, tables.THREEFRY_ROUNDS + 1):
        pair = mix(*pair, tables.THREEFRY_ROTATIONS[(done - 1) % 8])
        if done % 4 == 0:
            pair = inject(*pair, done // 4)
    return pair


def uniform_pair(
    pipeline: Pipeline, seed: Signal, stream: int, tick: At, index: At
) -> tuple[At, At]:
    """Two independent 32-bit words for one tick and one channel or other 12-bit ``index``."""
    wide_index = pipeline.wire(lambda i: i, index, shape=12)
    high = pipeline.wire(lambda i, t: Cat(i, t[32:]), wide_index, tick, shape=32)
    return threefry(pipeline, seed, stream, pipeline.field(tick, 0, 32), high)


def _leading_zeros(bits: Any, above: int = 0) -> Any:
    if len(bits) == 1:
        return Mux(bits, above, above + 1)
    half = len(bits) // 2
    upper, lower = bits[half:], bits[:half]
    return Mux(upper != 0, _leading_zeros(upper, above), _leading_zeros(lower, above + len(upper)))


def _leading_zeros_by_table(bits: Any) -> Any:
    """For a simulator, which cannot foresee the tree's branches. Few draws get past the table."""
    table = Array(_TABLE_BITS - top.bit_length() for top in range(1 << _TABLE_BITS))
    top = bits[-_TABLE_BITS:]
    return Mux(top != 0, table[top], _leading_zeros(bits[:-_TABLE_BITS], _TABLE_BITS))


def gaussian(pipeline: Pipeline, uniform: At) -> At:
    """A 16-bit normal variate by the inverse distribution, exact out to 5 σ."""
    fraction, segment, depth, negative = pipeline.unpack(
        uniform,
        [tables.GAUSSIAN_FRACTION_BITS, tables.GAUSSIAN_SEGMENT_BITS, tables.GAUSSIAN_OCTAVES, 1],
    )
    count = _leading_zeros_by_table if pipeline.flat else _leading_zeros
    octave = pipeline.reg(count, depth, shape=5)
    address = pipeline.wire(Cat, segment, octave)
    magnitude = pipeline.look_up(tables.gaussian(), "gaussian", address, fraction)
    return pipeline.reg(lambda m, n: Mux(n, -m, m), magnitude, negative, shape=signed(16))
