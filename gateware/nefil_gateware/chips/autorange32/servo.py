"""The DC servo: a binary search for each channel's offset, and then tracking."""

from collections.abc import Mapping
from typing import NamedTuple

from migen import Mux, Signal

from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.chips.autorange32.schedule import Schedule
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.sar import limited


class ServoStep(NamedTuple):
    code: At
    """For the channel's next conversion."""
    reading: At
    """The window's sum so far, shifted, with four fraction bits."""
    far: At
    """It lies ``MISSED_CODES`` or more from zero."""


def servo(
    pipeline: Pipeline, schedule: Schedule, controls: Mapping[str, Signal], word: At, code: At
) -> ServoStep:
    limit, threshold = controls["servo_limit"], controls["servo_threshold"]
    running, linear = Signal(), Signal()
    pipeline.comb += [
        running.eq(controls["loops_run"] & (controls["servo"] != spec.Servo.OFF.value)),
        linear.eq(controls["servo"] == spec.Servo.LINEAR.value),
    ]

    [before], store = schedule.state(pipeline, "servo_sums", [spec.SUM_BITS], word.clock)
    added = pipeline.reg(
        lambda s, w, dumps: s + Mux(dumps, w, 0),
        before,
        word,
        schedule.dumps,
        shape=signed(spec.SUM_BITS + 1),
    )
    summed = pipeline.reg(
        lambda s: Mux(s > limit, limit, Mux(s < -limit, -limit, s)),
        added,
        shape=signed(spec.SUM_BITS),
    )
    store(
        pipeline.reg(
            lambda s, closes: Mux(running & (linear | ~closes), s, 0),
            summed,
            schedule.closes,
            shape=signed(spec.SUM_BITS),
        )
    )
    shifted = pipeline.reg(
        lambda s: s >> controls["servo_shift"], summed, shape=signed(spec.SUM_BITS)
    )
    reading = pipeline.saturate(shifted, 16)
    mean = pipeline.field(reading, spec.WORD_FRACTION_BITS, 16 - spec.WORD_FRACTION_BITS, True)

    # Keeping a bit and trying the next is half a bit down; dropping it, half a bit up.
    size = pipeline.wire(lambda m: Mux(m < 0, -m, m), mean, shape=12)
    weight = pipeline.reg(lambda left: 1 << left, schedule.search_bits, shape=spec.DAC_BITS + 1)
    searched = pipeline.reg(
        lambda m, w: Mux(m < 0, w[2:] | w[1], -w[2:]), mean, weight, shape=signed(10)
    )
    tracked = pipeline.reg(
        lambda m, s: Mux(s >= threshold, Mux(m < 0, 1, -1), 0), mean, size, shape=signed(2)
    )
    wanted = pipeline.reg(
        lambda c, m, search, track, left, closes: Mux(
            running, Mux(linear, -m, c + Mux(closes, Mux(left != 0, search, track), 0)), 0
        ),
        code,
        mean,
        searched,
        tracked,
        schedule.search_bits,
        schedule.closes,
        shape=signed(13),
    )
    far = pipeline.reg(lambda s: s >= spec.MISSED_CODES, size, shape=1)
    return ServoStep(limited(pipeline, wanted, spec.DAC_LIMIT), reading, far)


def hand_over(
    pipeline: Pipeline, schedule: Schedule, controls: Mapping[str, Signal], code: At, ranged: At
) -> At:
    """The servo's code, with one step taken over from a ranging code that lasted a whole window.

    The servo sees only what the ranging loop leaves, so it would never relieve that by itself.
    """
    [rested], store = schedule.state(pipeline, "range_rested", [1])
    idle = pipeline.reg(lambda old, r: old[0] | (r == 0), rested, ranged, shape=1)
    store(pipeline.reg(lambda i, closes: i & ~closes, idle, schedule.closes, shape=1))
    on = controls["hand_over"] & (controls["servo"] == spec.Servo.SEARCH.value)
    step = pipeline.reg(
        lambda i, closes, r: Mux(on & closes & ~i, Mux(r < 0, -1, 1), 0),
        idle,
        schedule.closes,
        ranged,
        shape=signed(2),
    )
    return limited(pipeline, pipeline.total([code, step], signed(10)), spec.DAC_LIMIT)
