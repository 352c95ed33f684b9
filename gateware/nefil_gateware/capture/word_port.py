"""A synchronous serial port with one line for each 16-bit word of a channel's record.

strobe  ‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\\___/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\\__
frame   ‾\\_______________________________________
lines   channel 0, MSB first  channel 1
"""

from collections.abc import Sequence
from itertools import pairwise

from migen import Cat, If, Module, Mux, Signal

from nefil_gateware.chip import Words

WORD_BITS = 16


def line_bits(clocks_per_record: int) -> int:
    """The bits that a line must carry on each clock."""
    return -(-WORD_BITS // clocks_per_record)


class WordSender(Module):
    """Ports
    -----
    load : in, take ``words``. At most once in ``latency`` clocks.
    first : in, with ``load``: this record starts a frame.
    words : in, 16 each.
    strobe : out, the lines carry data.
    frame : out, high with a frame's first bits.
    lines : out, ``bits`` each, the earliest at the top.
    """

    def __init__(self, count: int, bits: int) -> None:
        self.load, self.first, self.strobe, self.frame = (Signal() for _ in range(4))
        self.words = [Signal(WORD_BITS) for _ in range(count)]
        self.lines = [Signal(bits) for _ in range(count)]
        self.latency = WORD_BITS // bits

        shifters, left = [Signal(WORD_BITS) for _ in range(count)], Signal(self.latency)
        self.comb += self.strobe.eq(left[0])
        self.comb += [line.eq(s[-bits:]) for line, s in zip(self.lines, shifters, strict=True)]
        self.sync += If(
            self.load,
            *(shifter.eq(word) for shifter, word in zip(shifters, self.words, strict=True)),
            left.eq((1 << self.latency) - 1),
            self.frame.eq(self.first),
        ).Elif(
            self.strobe,
            *(shifter.eq(shifter << bits) for shifter in shifters),
            left.eq(left >> 1),
            self.frame.eq(0),
        )


class WordCapture(Module):
    """From the port's pins, and nothing else, to frames of words.

    Frames are numbered by the strobes, so a lost or a false marker does not shift time.

    Ports
    -----
    strobe, frame, lines : in, as ``WordSender`` drives them.
    locked : out, the last marker came exactly one frame after the one before.
    faults : out, 16, markers that were missing or out of place. It stops at its top.
    """

    def __init__(
        self, strobe: Signal, frame: Signal, lines: Sequence[Signal], records: int, words: Words
    ) -> None:
        self.locked, self.faults = Signal(), Signal(16)
        self.latency = 2 + len(lines) // 2

        beats = WORD_BITS // len(lines[0])
        if records & records - 1:
            raise ValueError("a frame must have a power of two records")
        place, count = Signal(max=records * beats), Signal(32)
        shifters = [Signal(WORD_BITS) for _ in lines]
        whole, marked, seen = Signal(), Signal(), Signal()
        self.sync += [
            whole.eq(0),
            If(whole, marked.eq(0)),
            If(
                strobe,
                *(s.eq(Cat(line, s)) for s, line in zip(shifters, lines, strict=True)),
                place.eq(Mux(frame, 1, place + 1)),
                whole.eq(~frame & (place[: beats.bit_length() - 1] == beats - 1)),
                If(Mux(frame, place[-1], place == records * beats - 1), count.eq(count + 1)),
                If(frame, marked.eq(1), seen.eq(1), self.locked.eq(seen)),
                If(
                    frame != (place == 0),
                    self.locked.eq(0),
                    If(self.faults != 0xFFFF, self.faults.eq(self.faults + 1)),
                ),
            ),
        ]

        queue = [words.data, *(Signal(32) for _ in lines[2::2])]
        left = Signal(len(queue))
        self.comb += words.valid.eq(left[0])
        self.sync += If(
            whole,
            *(word.eq(Cat(*shifters[2 * n : 2 * n + 2])) for n, word in enumerate(queue)),
            left.eq((1 << len(queue)) - 1),
            words.first.eq(marked),
            words.frame.eq(count),
        ).Elif(
            words.valid,
            *(word.eq(following) for word, following in pairwise(queue)),
            left.eq(left >> 1),
            words.first.eq(0),
        )
