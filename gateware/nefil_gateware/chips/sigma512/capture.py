"""From the two lanes back to frames of words. It sees the chip's pins and nothing else of it."""

from migen import Cat, If, Module, Mux, Replicate, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.line_code import PAYLOAD_BITS, Receiver


def _widened(payload: Signal) -> Cat:
    """Two 14-bit words as two int16."""
    halves = (payload[: spec.WORD_BITS], payload[spec.WORD_BITS :])
    return Cat(*(Cat(half, Replicate(half[-1], 16 - spec.WORD_BITS)) for half in halves))


class Capture(Module):
    """The lanes may be a word apart. Frames are numbered by the lanes' clock, so the numbers stay
    true across a loss of lock.

    Ports
    -----
    strobe, lanes : in.
    beats : in, the words that a frame has on each lane.
    locked : out, a bit for each lane.
    slips : out, 16.
    """

    LATENCY = Receiver.LATENCY + 3

    def __init__(self, strobe: Signal, lanes: list[Signal], beats: Signal, words: Words) -> None:
        self.locked, self.slips = Signal(spec.LANES), Signal(16)

        even, odd = receivers = [Receiver() for _ in lanes]
        self.submodules += receivers
        for receiver, lane in zip(receivers, lanes, strict=True):
            self.comb += [receiver.strobe.eq(strobe), receiver.lane.eq(lane)]
        self.comb += self.locked.eq(Cat(even.locked, odd.locked))
        self.sync += If(
            even.slipped | odd.slipped, self.slips.eq(self.slips + even.slipped + odd.slipped)
        )

        before = [Signal(PAYLOAD_BITS) for _ in receivers]
        marked, early = Signal(spec.LANES), Signal(spec.LANES)
        markers = Cat(even.marker, odd.marker)
        begins = Signal()
        self.comb += begins.eq((markers != 0) & ((markers | marked) == 0b11))

        place, left, frame = Signal.like(beats), Signal.like(beats), Signal(32)
        payloads = [Signal(PAYLOAD_BITS) for _ in receivers]
        step, first = Signal(2), Signal()
        lagging = Signal(spec.LANES)
        self.comb += lagging.eq(Mux(begins, ~markers, early))
        self.sync += [
            step.eq(step << 1),
            If(
                even.beat,
                marked.eq(markers),
                early.eq(lagging),
                *(old.eq(r.payload) for old, r in zip(before, receivers, strict=True)),
                *(
                    payloads[n].eq(Mux(lagging[n], before[n], receivers[n].payload))
                    for n in range(spec.LANES)
                ),
                place.eq(place + 1),
                If(place == beats - 1, place.eq(0), frame.eq(frame + 1)),
                first.eq(begins),
                If(self.locked != 0b11, left.eq(0), marked.eq(0))
                .Elif(
                    begins,
                    left.eq(beats - 1),
                    step.eq(1),
                    words.frame.eq(frame + (place > beats[1:])),
                )
                .Elif(left != 0, left.eq(left - 1), step.eq(1)),
            ),
            words.valid.eq(step != 0),
            words.first.eq(step[0] & first),
            If(step[0], words.data.eq(_widened(payloads[0]))),
            If(step[1], words.data.eq(_widened(payloads[1]))),
        ]
