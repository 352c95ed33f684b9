"""The auto-ranging loop, which steps the DAC against whatever leaves the dead zone."""

from collections.abc import Mapping

from migen import Mux, Signal

from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.chips.autorange32.schedule import Schedule
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.sar import limited


def _size(pipeline: Pipeline, value: At) -> At:
    return pipeline.reg(lambda v: Mux(v < 0, -v, v), value, shape=len(value.signal))


def auto_range(
    pipeline: Pipeline, schedule: Schedule, controls: Mapping[str, Signal], code: At, applied: At
) -> At:
    """The next ranging code, from a converter's ``code`` and the ranging code ``applied`` to it."""
    threshold, shift = controls["range_threshold"], controls["range_shift"]
    size = _size(pipeline, code)
    outside = pipeline.reg(lambda s: s > threshold, size, shape=1)
    error = pipeline.reg(lambda s: s - Mux(controls["range_whole"], 0, threshold), size, shape=10)
    rounding = Signal(14)
    pipeline.sync += rounding.eq(Mux(controls["range_truncate"], 0, (1 << shift) - 1))
    scaled = pipeline.reg(lambda e: (e << spec.ALPHA_UNITY_BITS) + rounding, error, shape=17)
    step = pipeline.reg(lambda s, out: Mux(out, s >> shift, 0), scaled, outside, shape=17)
    negative = pipeline.wire(lambda c: c < 0, code, shape=1)
    stepped = pipeline.reg(
        lambda a, s, up: Mux(up, a + s, a - s), applied, step, negative, shape=signed(19)
    )

    [steady], store = schedule.state(pipeline, "range_steady", [1])
    release = _release(pipeline, controls, code, applied, outside, steady)
    on = controls["ranging"] & controls["loops_run"]
    following = pipeline.reg(
        lambda s, clear, left: Mux(on & ~clear & (left == 0), s, 0),
        limited(pipeline, stepped, spec.DAC_LIMIT),
        release,
        schedule.search_bits,
        shape=signed(spec.DAC_BITS),
    )
    increment = _size(
        pipeline, pipeline.reg(lambda a, b: a - b, following, applied, shape=signed(11))
    )
    store(pipeline.reg(lambda size: size <= controls["range_tolerance"], increment, shape=1))
    return following


def _release(
    pipeline: Pipeline,
    controls: Mapping[str, Signal],
    code: At,
    applied: At,
    outside: At,
    steady: At,
) -> At:
    """Whether the artifact is over. ``steady`` says that the last increment was a small one."""
    rule, fraction = controls["range_release"], spec.STEP_FRACTION_BITS
    undone = pipeline.multiply(applied, controls["range_step"], fraction)
    residual = _size(pipeline, pipeline.reg(lambda c, u: c - u, code, undone, shape=signed(19)))
    over = pipeline.reg(
        lambda bare, size, calm: Mux(
            rule == spec.Release.RESIDUAL.value,
            bare <= controls["range_threshold"],
            Mux(rule == spec.Release.PRINTED.value, calm[0], size <= controls["range_tolerance"]),
        ),
        residual,
        _size(pipeline, applied),
        steady,
        shape=1,
    )
    return pipeline.wire(lambda done, out: done & ~out, over, outside, shape=1)
