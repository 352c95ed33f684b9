"""The lanes' 28-to-32-bit code. The paper does not publish the die's, so this one is nefil's own.

A word goes out from bit 0:

    bit      0       1  2  3  4 … 17   18 … 31
    plain    marker  0  1  0  channel  next channel

The encoder may then *twist* it (invert the odd bits from 3 up) and *invert* it whole. Bit 1 shows
the inversion, and bit 3 against bit 1 the twist. Bits 1 and 2 always differ: that is the sync pair.

Inversion steers the running disparity to zero. The twist keeps data from imitating the sync pair.
Words take turns, in a cycle of 37:

    0        is inverted so that its bit 0 equals the bit before, which may push the disparity by 14
    1 … 7    are twisted so as not to be balanced, and so pull it back by 2 or more each
    8 … 36   are twisted so that bits 2 and 3, 3 and 4, … 30 and 31 are equal

Bits 0 and 1 are equal in every word but a frame's first. So over any 38 words the sync pair is the
only place that always differs, whatever the data, and only there is a marker read.
"""

from functools import reduce
from operator import add, or_
from typing import Any

from migen import Cat, If, Module, Mux, Replicate, Signal

from nefil_gateware.chips.sigma512.spec import LANE_BITS_PER_CLOCK, LANE_WORD_BITS, WORD_BITS

PAYLOAD_BITS = 2 * WORD_BITS
CLOCKS_PER_WORD = LANE_WORD_BITS // LANE_BITS_PER_CLOCK
PULLING_WORDS = 7
CYCLE_WORDS = 1 + PULLING_WORDS + LANE_WORD_BITS - 3
LOCK_WORDS = CYCLE_WORDS + 2
"""One more than a cycle leaves one candidate, and one more takes its offset."""
_TWIST = 0xAAAAAAA8


def decoded(word: Signal) -> tuple[Any, Any]:
    """The payload and the marker of an aligned word."""
    undone = Replicate(word[1], PAYLOAD_BITS) ^ Mux(word[1] ^ word[3], _TWIST >> 4, 0)
    return word[4:] ^ undone, word[0] ^ word[1]


class Encoder(Module):
    """Ports
    -----
    start, payload, marker : in, at most once in ``CLOCKS_PER_WORD`` clocks.
    strobe, lane : out, ``LATENCY`` clocks later: four bits a clock, the earliest in bit 0.
    state : all that one word leaves to the next, for the proof.
    """

    LATENCY = 6

    def __init__(self) -> None:
        self.start, self.payload, self.marker = Signal(), Signal(PAYLOAD_BITS), Signal()
        self.strobe, self.lane = Signal(), Signal(LANE_BITS_PER_CLOCK)

        step = Signal(self.LATENCY - 1)
        turn = Signal(CYCLE_WORDS, reset=1)
        word, shifter = Signal(LANE_WORD_BITS), Signal(LANE_WORD_BITS)
        twisting, steady = (
            [word[n] for n in range(LANE_WORD_BITS) if (_TWIST >> n & 1) == side] for side in (1, 0)
        )
        groups = (steady[:8], steady[8:], twisting[:8], twisting[8:])
        ones = [Signal(4) for _ in groups]
        # The ones among those bits, less the fewest that are a majority. A twist inverts `odd`.
        even, odd, odd_sent = (Signal((5, True)) for _ in range(3))
        excess, disparity = Signal((6, True)), Signal((8, True))  # half of ones minus zeros
        twist, invert, last_bit = Signal(), Signal(), Signal()
        left = Signal(max=CLOCKS_PER_WORD + 1)
        self.state = step, left, turn, disparity, last_bit
        self.comb += [
            odd_sent.eq(odd ^ Replicate(twist, len(odd))),
            self.lane.eq(shifter),
            self.strobe.eq(left != 0),
        ]
        self.sync += [
            step.eq(Cat(self.start, step)),
            If(self.start, word.eq(Cat(self.marker, 0, 1, 0, self.payload))),
            If(
                step[0],
                twist.eq(((word[2:31] ^ word[3:]) & turn[1 + PULLING_WORDS :]) != 0),
                *(count.eq(reduce(add, bits)) for count, bits in zip(ones, groups, strict=True)),
            ),
            If(step[1], even.eq(ones[0] + ones[1] - 9), odd.eq(ones[2] + ones[3] - 8)),
            If(step[2] & turn[0], twist.eq((odd[-1] ^ invert) == disparity[-1])),
            If(step[2] & (turn[1 : 1 + PULLING_WORDS] != 0), twist.eq(even[-1] ^ odd[-1])),
            If(step[3], excess.eq(even + odd_sent + 1), If(twist, word.eq(word ^ _TWIST))),
            If(self.strobe, shifter.eq(shifter[LANE_BITS_PER_CLOCK:]), left.eq(left - 1)),
            If(
                step[4],
                shifter.eq(word ^ Replicate(invert, LANE_WORD_BITS)),
                left.eq(CLOCKS_PER_WORD),
                disparity.eq(Mux(invert, disparity - excess, disparity + excess)),
                last_bit.eq(word[-1] ^ invert),
                turn.eq(Cat(turn[-1], turn)),
            ),
        ]
        self.comb += invert.eq(Mux(turn[0], word[0] ^ last_bit, excess[-1] == disparity[-1]))


class Receiver(Module):
    """Finds the words of one lane at any bit offset, by striking out offsets that break the sync.

    Ports
    -----
    strobe, lane : in.
    beat : out, a pulse for every 32 bits, in lock or not.
    soon : out, a clock before ``beat``. ``locked`` already holds.
    locked, payload, marker : out, with ``beat``.
    slipped : out, a pulse when the lock is lost.
    """

    LATENCY = 4

    def __init__(self) -> None:
        self.strobe, self.lane = Signal(), Signal(LANE_BITS_PER_CLOCK)
        self.beat, self.locked, self.slipped = Signal(), Signal(), Signal()
        self.payload, self.marker = Signal(PAYLOAD_BITS), Signal()

        size = LANE_WORD_BITS
        window, held = Signal(2 * size - 1), Signal(2 * size - 1)
        count, step = Signal(max=CLOCKS_PER_WORD), Signal(self.LATENCY)
        candidates = Signal(size, reset=(1 << size) - 1)
        age, offset, word = Signal(max=LOCK_WORDS + 1), Signal(5), Signal(size)
        offset_bits = [
            reduce(or_, (candidates[n] for n in range(size) if n >> bit & 1)) for bit in range(5)
        ]
        payload, marker = decoded(word)
        self.soon = step[-2]
        self.comb += [self.beat.eq(step[-1]), self.locked.eq(age == LOCK_WORDS)]
        self.sync += [
            step.eq(Cat(self.strobe & (count == CLOCKS_PER_WORD - 1), step)),
            If(
                self.strobe,
                window.eq(Cat(window[LANE_BITS_PER_CLOCK:], self.lane)),
                count.eq(count + 1),
            ),
            self.slipped.eq(0),
            If(
                step[0],
                held.eq(window),
                candidates.eq(candidates & (window[1 : size + 1] ^ window[2 : size + 2])),
                # Once in lock one candidate is left, so last word's offset is this word's too.
                offset.eq(Cat(*offset_bits)),
            ),
            If(
                step[1],
                word.eq(held >> offset),
                If(
                    candidates == 0,
                    candidates.eq(candidates.reset),
                    age.eq(0),
                    self.slipped.eq(self.locked),
                ).Elif(~self.locked, age.eq(age + 1)),
            ),
            If(step[2], self.marker.eq(marker), self.payload.eq(payload)),
        ]
