"""The second-order one-bit modulator, unrolled: each stage is one 7.68 MHz clock of one pixel.

v = +1 if x2 ≥ 0, else −1        x1 ← x1 + u − v        x2 ← x2 + x1 − 2v

state RAM ─► head ─► stage 1 ─► … ─► stage S ─┬─► limit ─► state RAM
              ▲                               └─► bits
              └────────── 64 / S passes ──────┘
"""

from typing import NamedTuple

from migen import Cat, If, Mux, Replicate, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline, saturated, signed
from nefil_gateware.slots import Slot

_INPUT_BITS = spec.MODULATOR_INPUT_BITS
_FIRST_BITS, _SECOND_BITS = spec.INTEGRATOR_BITS
_GROUP_STEPS = 8


class _Pixel(NamedTuple):
    """What moves from stage to stage. The integrators and the input are offset binary, which turns
    the feedback into wiring and spares every stage a sign extension."""

    first: Signal
    second: Signal
    bits: Signal
    level: Signal


def _pixel() -> _Pixel:
    widths = (_FIRST_BITS, _SECOND_BITS, spec.STEPS_PER_TICK, _INPUT_BITS)
    named = zip(widths, _Pixel._fields, strict=True)
    return _Pixel(*(Signal(bits, name=name, reset_less=True) for bits, name in named))


def _flip_top(value: Signal) -> Cat:
    return Cat(value[:-1], ~value[-1])


class Modulator(Pipeline):
    """``stages`` sets the depth alone: the bits do not depend on it. A ``flat`` one has all 64
    stages within a clock.

    The ring has an odd length and a slot lasts a power of two clocks, so a pixel that comes round
    again never meets one that enters.

    Ports
    -----
    level : in, ``MODULATOR_INPUT_BITS`` signed. Full scale overloads the loop, which recovers.
    bits : out, the 64 decisions of one slot, the oldest at the top. 1 stands for +1.
    """

    def __init__(self, stages: int, slot: Slot, level: At, flat: bool = False) -> None:
        super().__init__()
        valid, channel, last = (
            self.late(each, level.clock - 2) for each in (slot.valid, slot.channel, slot.last)
        )
        stored, store = self.state(
            "integrators",
            sum(spec.INTEGRATOR_LIMIT_BITS),
            slot.channels,
            valid,
            channel,
            self.fresh(valid, last),
        )
        limited = self.unpack(stored, spec.INTEGRATOR_LIMIT_BITS, is_signed=True)
        first, second = (
            self.wire(lambda x: x, value, shape=(bits, True))
            for value, bits in zip(limited, spec.INTEGRATOR_BITS, strict=True)
        )

        if flat:
            self.bits, *ends = self._at_once(first, second, level)
        else:
            self.bits, *ends = self._in_stages(stages, valid, first, second, level)
        limits = zip(ends, spec.INTEGRATOR_LIMIT_BITS, strict=True)
        loop_clocks = store(
            *(self.reg(lambda x, n=bits: saturated(x, n), end) for end, bits in limits)
        )
        if loop_clocks > spec.STEPS_PER_TICK // stages * (stages + 1) + spec.STATE_CLOCKS:
            raise ValueError("a modulator's state would not be stored before its next turn")

    def _at_once(self, first: At, second: At, level: At) -> list[At]:
        """The decisions and both integrators, in signed machine words. ``raised`` is the first
        integrator with the feedback of a −1 added, and ``drive`` the input likewise."""
        full_scale, word = 1 << _INPUT_BITS - 1, signed(32)
        # Given the sum itself, the compiler would add its constant anew at every step.
        drive = self.wire(_flip_top, level)
        raised = self.wire(lambda x: x + 2 * full_scale, first, shape=word)
        # Inverted, so that its top bit is the decision.
        second = self.wire(lambda x: ~x, second, shape=word)
        groups: list[At] = []
        for _ in range(spec.STEPS_PER_TICK // _GROUP_STEPS):
            group = At(Signal(32), level.clock)
            for _ in range(_GROUP_STEPS):
                back = self.wire(lambda y: y[31] << _INPUT_BITS, second, shape=word)
                second = self.wire(
                    lambda y, x, b: y - x + (b << 1), second, raised, back, shape=word
                )
                raised = self.wire(lambda x, u, b: x + u - b, raised, drive, back, shape=word)
                group = self.wire(lambda g, b: (g << 1) + b, group, back, shape=32)
            groups.insert(0, self.field(group, _INPUT_BITS, _GROUP_STEPS))
        bits = self.wire(Cat, *groups)
        return [
            bits,
            self.wire(lambda x: x - 2 * full_scale, raised, shape=signed(_FIRST_BITS)),
            self.wire(lambda y: ~y, second, shape=signed(_SECOND_BITS)),
        ]

    def _in_stages(self, stages: int, valid: At, first: At, second: At, level: At) -> list[At]:
        passes = spec.STEPS_PER_TICK // stages
        head = tail = _pixel()
        for _ in range(stages):
            tail = self._step(tail)
        enter = [
            head.first.eq(_flip_top(first.signal)),
            head.second.eq(_flip_top(second.signal)),
            head.level.eq(_flip_top(level.signal)),
        ]
        # Old decisions are shifted out, not cleared: Yosys would chase a zero a stage a pass.
        self.sync += head.bits.eq(tail.bits)
        if passes == 1:
            self.sync += enter
        else:
            again = [mine.eq(theirs) for mine, theirs in zip(head, tail, strict=True)]
            self.sync += If(self.at(valid, level.clock), *enter).Else(*again)

        done = level.clock + passes * (stages + 1)
        ends = (self.wire(_flip_top, At(each, done)) for each in (tail.first, tail.second))
        return [At(tail.bits, done), *ends]

    def _step(self, now: _Pixel) -> _Pixel:
        after = _pixel()
        high = now.second[-1]
        # In units of two full scales: remove the first integrator's offset, and feed back ∓2.
        offset = 1 << _FIRST_BITS - 1 - _INPUT_BITS
        upper = Signal(_SECOND_BITS - _INPUT_BITS, name="upper")
        self.comb += upper.eq(now.first[_INPUT_BITS:] - Mux(high, offset + 1, offset - 1))
        self.sync += [
            after.first.eq(now.first + Cat(now.level, Replicate(high, _FIRST_BITS - _INPUT_BITS))),
            after.second.eq(now.second + Cat(now.first[:_INPUT_BITS], upper)),
            after.bits.eq(Cat(high, now.bits)),
            after.level.eq(now.level),
        ]
        return after
