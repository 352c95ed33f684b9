"""From the lanes back to frames of words. It sees the modules' pins and nothing else of them."""

from functools import reduce
from operator import add

from migen import Cat, If, Module, Mux, Replicate, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.line_code import PAYLOAD_BITS, Receiver


def _widened(payload: Signal) -> Cat:
    """Two 14-bit words as two int16."""
    halves = (payload[: spec.WORD_BITS], payload[spec.WORD_BITS :])
    return Cat(*(Cat(half, Replicate(half[-1], 16 - spec.WORD_BITS)) for half in halves))


class Capture(Module):
    """One module's. The lanes may be a word apart. Frames are numbered by the lanes' clock, so the
    numbers stay true across a loss of lock.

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
        lagging, in_lock, ends, late = Signal(spec.LANES), Signal(), Signal(), Signal()
        self.comb += lagging.eq(Mux(begins, ~markers, early))
        self.sync += [
            step.eq(step << 1),
            If(
                even.soon,
                in_lock.eq(self.locked == 0b11),
                ends.eq(place == beats - 1),
                late.eq(place > beats[1:]),
            ),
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
                If(ends, place.eq(0), frame.eq(frame + 1)),
                first.eq(begins),
                If(~in_lock, left.eq(0), marked.eq(0))
                .Elif(
                    begins,
                    left.eq(beats - 1),
                    step.eq(1),
                    words.frame.eq(frame + late),
                )
                .Elif(left != 0, left.eq(left - 1), step.eq(1)),
            ),
            words.valid.eq(step != 0),
            words.first.eq(step[0] & first),
            If(step[0], words.data.eq(_widened(payloads[0]))),
            If(step[1], words.data.eq(_widened(payloads[1]))),
        ]


class Merger(Module):
    """Joins the modules' frames, which come in turn. A frame is cut short at a module whose words
    are missing or belong to another frame, so that no channel ever takes another's place."""

    LATENCY = 2

    def __init__(self, parts: list[Words], words: Words) -> None:
        module_words = spec.MODULE_CHANNELS // 2
        taken, module = Words(), Signal(max=len(parts))
        count, whole, fits = Signal(max=len(parts) * module_words + 1), Signal(), Signal()
        opens = Signal()
        self.sync += taken.valid.eq(0)
        for number, part in enumerate(parts):
            self.sync += If(
                part.valid,
                taken.valid.eq(1),
                taken.first.eq(part.first),
                taken.data.eq(part.data),
                taken.frame.eq(part.frame),
                module.eq(number),
            )
        follows = (count == module * module_words) & (taken.frame == words.frame)
        self.comb += [
            opens.eq(taken.first & (module == 0)),
            fits.eq(opens | (whole & (~taken.first | follows))),
        ]
        self.sync += [
            words.valid.eq(taken.valid & fits),
            If(
                taken.valid,
                whole.eq(fits),
                words.first.eq(opens),
                words.data.eq(taken.data),
                If(opens, count.eq(1), words.frame.eq(taken.frame)).Else(count.eq(count + 1)),
            ),
        ]


class Captures(Module):
    """Every module's capture, and their frames made one.

    Ports
    -----
    strobes, lanes : in, for each module.
    beats : in, the words that a frame has on one lane of every module together.
    locked : out, a bit for each lane.
    slips : out, 16.
    """

    def __init__(
        self, strobes: list[Signal], lanes: list[list[Signal]], beats: Signal, words: Words
    ) -> None:
        several = len(strobes) > 1
        parts = [Words() for _ in strobes] if several else [words]
        captures = []
        for module, part in enumerate(parts):
            own, before = Signal(max=spec.MODULE_BEATS + 1), module * spec.MODULE_BEATS
            full = beats >= before + spec.MODULE_BEATS
            self.sync += own.eq(Mux(full, spec.MODULE_BEATS, beats - before))
            captures.append(Capture(strobes[module], lanes[module], own, part))
        self.submodules += captures
        if several:
            self.submodules.merger = Merger(parts, words)
        self.latency = Capture.LATENCY + several * Merger.LATENCY
        self.locked = Cat(*(capture.locked for capture in captures))
        self.slips = reduce(add, (capture.slips for capture in captures))
