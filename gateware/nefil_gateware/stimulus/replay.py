"""Replay of a recording that the host feeds, interpolated to the tick rate."""

from migen import Cat, If, Mux, Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.feed import Feed
from nefil_gateware.stimulus.source import Source

_TAPS = tables.KERNEL_TAPS


class _Planner(Pipeline):
    """Works out the next tick's filter, a tap a clock, while the present tick runs.

    The first ``_TAPS`` ticks each take a row of the file and are silent, which fills the history.

    Ports
    -----
    taken : in, a pulse: the plan is in use, so make the next.
    planned : out, the rest is valid.
    advance, priming : out, whether the tick takes a new row, and whether it is silent.
    weights : out, the newest sample's first.
    """

    def __init__(self, on: Signal, step: Signal, first_phase: Signal) -> None:
        super().__init__(on)
        self.taken, self.planned = Signal(), Signal()
        self.advance, self.priming = Signal(reset=1), Signal(reset=1)
        self.weights = [Signal(signed(18), name="weight") for _ in range(_TAPS)]

        phase = Signal(spec.REPLAY_PHASE_BITS)
        primed, tap, weighed = (Signal(max=_TAPS + 1) for _ in range(3))
        asking = self.wire(lambda t: t != _TAPS, At(tap, 0))
        segment = phase[-tables.KERNEL_SEGMENT_BITS :]
        fraction = phase[: -tables.KERNEL_SEGMENT_BITS][-tables.KERNEL_FRACTION_BITS :]
        weight = self.look_up(
            tables.kernel(),
            "kernel",
            self.wire(lambda t: Cat(segment, t), At(tap, 0)),
            self.wire(lambda _: fraction, At(tap, 0)),
        )
        # The delay line holds no reset, so it is only trusted once this plan's first tap is in it.
        age = Signal(max=weight.clock + 1)
        shifts = zip(self.weights, [*self.weights[1:], weight.signal], strict=True)
        self.comb += self.planned.eq(weighed == _TAPS)
        self.clocked(
            If(asking.signal, tap.eq(tap + 1)),
            If(age != weight.clock, age.eq(age + 1)).Elif(
                ~self.planned, weighed.eq(weighed + 1), *(old.eq(new) for old, new in shifts)
            ),
            If(
                self.taken,
                tap.eq(0),
                age.eq(0),
                weighed.eq(0),
                If(primed != _TAPS - 1, primed.eq(primed + 1), phase.eq(first_phase)).Else(
                    self.priming.eq(0), Cat(phase, self.advance).eq(phase + step)
                ),
            ),
        )


class Replay(Source):
    """A 12-tap polyphase interpolator. Each channel's last samples are its state.

    A tick that needs a row which the host has not yet fed waits for it.
    """

    def __init__(self, name: str, registers: RegisterFile, slot: Slot, feed: Feed) -> None:
        super().__init__(name, registers, slot)
        pairs, bits = self.scalar("pairs"), spec.REPLAY_SAMPLE_BITS
        self.submodules.planner = planner = _Planner(
            self.on, self.scalar("step"), self.scalar("phase")
        )
        self.ready = Signal()
        fed = ~planner.advance | (feed.level >= pairs)
        self.sync += self.ready.eq(~self.on | (planner.planned & fed))

        begins = self.begins()
        self.sync += feed.claim.eq(Mux(self.on & begins.signal & planner.advance, pairs, 0))
        advance = self._held(planner.advance, begins)
        popping = self.reg(lambda v, c: v & (c[1:] < pairs), slot.valid, slot.channel)
        upper = self.field(slot.channel, 0, 1)
        pop = self.wire(lambda p, a, u: p & a & u, popping, advance, upper)
        self.comb += feed.pop.eq(pop.signal)
        sample = self.reg(
            lambda word, u, p: Mux(p, Mux(u, word[bits:], word[:bits]), 0),
            At(feed.word, pop.clock + 1),
            upper,
            popping,
            shape=bits,
        )

        valid, channel, fresh = (
            self.late(each, sample.clock - 2)
            for each in (slot.valid, slot.channel, self.fresh(slot.valid, slot.last))
        )
        stored, store = self.state("history", bits * _TAPS, slot.channels, valid, channel, fresh)
        history = self.reg(
            lambda old, new, a: Mux(a, Cat(new, old[:-bits]), old), stored, sample, advance
        )
        store(history)

        taken = self.late(begins, history.clock - 1)
        self.comb += planner.taken.eq(taken.signal)
        samples = self.unpack(history, [bits] * _TAPS, is_signed=True)
        products = [
            self.multiply(tapped, self._held(weight, taken), 0)
            for tapped, weight in zip(samples, planner.weights, strict=True)
        ]
        # No phase's weights add up to 2 in magnitude, so 18 bits hold any overshoot.
        summed = self.field(
            self.total(products, signed(33)), tables.KERNEL_UNITY_BITS - 1, 18, True
        )
        wave = self.reg(
            lambda s, silent: Mux(silent, 0, s),
            summed,
            self._held(planner.priming, taken),
            shape=signed(18),
        )
        self.voltage = self.scaled(wave, "level", bits)

    def _held(self, value: Signal, when: At) -> At:
        """``value`` as it stood when the tick began."""
        held = Signal((len(value), value.signed), name="held", reset_less=True)
        self.clocked(If(when.signal, held.eq(value)))
        return At(held, when.clock + 1)
