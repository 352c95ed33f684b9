"""The settling checker and the resettable average."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import add

from migen import Cat, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp import sar_spec
from nefil_gateware.dsp.pipeline import At, Pipeline, signed


def checked_sum(
    pipeline: Pipeline, controls: Mapping[str, Signal], samples: Sequence[Signal]
) -> tuple[At, At]:
    """The slot's sum, and how many samples the checker replaced with the last.

    ``samples`` must hold from clock 0 to clock 4.
    """
    *earlier, last = samples
    base = pipeline.reg(
        lambda x: Mux(controls["checker_relative"], Mux(x < 0, -x, x), -sar_spec.LOWEST_CODE),
        At(last, 0),
        shape=11,
    )
    halves = pipeline.multiply(base, controls["checker_share"], spec.CHECKER_UNITY_BITS - 1)
    reach = pipeline.field(pipeline.reg(lambda h: h + 1, halves, shape=12), 1, 11)
    low = pipeline.reg(lambda r: last - r, reach, shape=signed(13))
    high = pipeline.reg(lambda r: last + r, reach, shape=signed(13))
    far = [
        pipeline.wire(
            lambda a, b, x=x: controls["checker"] & ((x < a) | (x > b)), low, high, shape=1
        )
        for x in earlier
    ]
    kept = [
        pipeline.reg(
            lambda f, x=x: Mux(f | ~controls["averaging"], last, x), flag, shape=signed(11)
        )
        for flag, x in zip(far, earlier, strict=True)
    ]
    flags = pipeline.reg(Cat, *far, shape=len(far))
    dropped = pipeline.reg(lambda f: reduce(add, (f[n] for n in range(len(f)))), flags, shape=3)
    return pipeline.total([*kept, At(last, kept[0].clock)], signed(14)), dropped
