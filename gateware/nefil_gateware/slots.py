"""The sequencer: it deals out slots, and so is the only thing that makes emulated time pass."""

from dataclasses import dataclass

from migen import If, Module, Mux, Signal

from nefil_gateware.dsp.pipeline import At
from nefil_gateware.spec import EmulatorSpec

TICK_BITS = 52


@dataclass(frozen=True)
class Slot:
    """One channel's turn. Channels come in order, from ``first`` to ``last``, in every tick."""

    channels: int
    """How many were built."""
    valid: At
    channel: At
    first: At
    last: At
    tick: At


class Sequencer(Module):
    """Issues whole ticks, back to back, for as long as it is allowed to.

    Nothing downstream can stall. Emulated time stops between ticks, and the pipelines run empty.

    Ports
    -----
    channels : in, how many channels run.
    ticks : in, how many ticks make a frame. It may be a constant.
    limit : in, 32. No frame of this number or later starts. It wraps with ``frame``.
    may_frame, may_tick : in, leave to start a frame, and a tick. They may lag by a few clocks.
    frame : out, 32, frames started.
    frame_started : out, a pulse.
    active : out, a tick is being issued.
    at_limit : out, every frame before ``limit`` has been issued whole, and no other begun.
    slot : out.
    """

    def __init__(self, spec: EmulatorSpec, channels: Signal, ticks: Signal | int) -> None:
        self.limit = Signal(32)
        self.may_frame = Signal()
        self.may_tick = Signal()
        self.frame = Signal(32)
        self.frame_started = Signal()
        self.active = Signal()
        self.at_limit = Signal()

        design = spec.design
        clocks_per_slot, min_slots = design.clocks_per_slot(spec.stages), spec.min_slots
        valid, first, last = Signal(), Signal(), Signal()
        channel, tick = Signal(max=spec.channels), Signal(TICK_BITS)
        self.slot = Slot(spec.channels, *(At(s, 0) for s in (valid, channel, first, last, tick)))

        index, last_channel, last_slot = (
            Signal(max=max(spec.channels, min_slots) + 1) for _ in range(3)
        )
        beat = Signal(max=clocks_per_slot + 1)
        phase = Signal(max=design.ticks_per_frame + 1)
        ahead, below_limit, go, slot_ends = Signal(32), Signal(), Signal(), Signal()
        self.comb += slot_ends.eq(beat == clocks_per_slot - 1)
        self.sync += [
            last_channel.eq(channels - 1),
            last_slot.eq(Mux(channels < min_slots, min_slots - 1, last_channel)),
            ahead.eq(self.limit - self.frame),
            below_limit.eq((ahead != 0) & ~ahead[31]),
            go.eq(self.may_tick & ((phase != 0) | (self.may_frame & below_limit))),
            self.at_limit.eq(~self.active & (phase == 0) & ~below_limit),
            valid.eq(self.active & (beat == 0) & (index <= last_channel)),
            channel.eq(index),
            first.eq(index == 0),
            last.eq(index == last_channel),
            If(valid & last, tick.eq(tick + 1)),
            self.frame_started.eq(0),
            If(self.frame_started, self.frame.eq(self.frame + 1)),
            # The beat never stops, so slots lie whole beats apart even across a pause.
            beat.eq(Mux(slot_ends, 0, beat + 1)),
            If(
                slot_ends & (~self.active | (index == last_slot)),
                self.active.eq(go),
                index.eq(0),
                If(
                    go,
                    phase.eq(Mux(phase == ticks - 1, 0, phase + 1)),
                    self.frame_started.eq(phase == 0),
                ),
            ).Elif(slot_ends, index.eq(index + 1)),
        ]
