"""The packet buffer: chip words in, whole packets out, kept until they are released."""

from migen import READ_FIRST, Cat, If, Module, Signal

from nefil_gateware.capture.spec import PAYLOAD_WORDS
from nefil_gateware.chip import Words
from nefil_gateware.dsp.pipeline import block_ram

_FILL_BITS = PAYLOAD_WORDS.bit_length() - 1
_STALE_BITS = 20
"""A packet that has been open for 2^20 clocks goes as it is, so slow runs still flow."""


def _packets(words: int) -> int:
    return -(-words // PAYLOAD_WORDS)


class PacketRing(Module):
    """A frame that finds no room is dropped whole. A packet never spans a hole, so a loss can
    never shift channels.

    Ports
    -----
    record : in. Words are ignored while it is low.
    flush : in, close the open packet.
    written : out, 32, packets closed.
    released : in, 32, packets that may be overwritten.
    empty : out, no packet is open.
    room : out, a frame that starts now will fit, and so will all that are in flight.
    dropped : out, 32, frames.
    packet, index : in, what to read.
    frame, offset, length, word : out, one clock later.
    """

    def __init__(
        self, packets: int, words: Words, frame_words: Signal, max_frame_words: int, latency: int
    ) -> None:
        self.record, self.flush = Signal(), Signal()
        self.written, self.released = Signal(32), Signal(32)
        self.empty, self.room = Signal(), Signal()
        self.dropped = Signal(32)
        self.packet, self.index = Signal(max=packets), Signal(_FILL_BITS)
        self.frame, self.offset = Signal(64), Signal.like(frame_words)

        for_a_frame = _packets(max_frame_words) + 2
        for_all_in_flight = for_a_frame + _packets(2 * max_frame_words + latency) + 1
        if packets <= for_all_in_flight or packets & packets - 1:
            raise ValueError(f"the ring needs a power of two above {for_all_in_flight} packets")

        memories = [
            block_ram(32, packets * PAYLOAD_WORDS, "packet_words"),
            block_ram(len(self.frame) + len(self.offset), packets, "packet_starts"),
            block_ram(_FILL_BITS + 1, packets, "packet_lengths"),
        ]
        writers = [memory.get_port(write_capable=True, mode=READ_FIRST) for memory in memories]
        readers = [memory.get_port(mode=READ_FIRST) for memory in memories]
        self.specials += *memories, *writers, *readers
        self.word, self.length = readers[0].dat_r, readers[2].dat_r
        self.comb += [
            readers[0].adr.eq(Cat(self.index, self.packet)),
            readers[1].adr.eq(self.packet),
            readers[2].adr.eq(self.packet),
            Cat(self.frame, self.offset).eq(readers[1].dat_r),
        ]

        # Clock 1 judges the word. Clock 2 closes a packet before a hole. Clock 3 writes the word.
        used, fits = Signal(max=packets + 1), Signal()
        frame, following = Signal(64), Signal(32)
        count, keeping, judged, hole = Signal.like(frame_words), Signal(), Signal(), Signal()
        data, offset = Signal(32), Signal.like(frame_words)
        self.sync += [
            used.eq(self.written - self.released),
            fits.eq(used <= packets - for_a_frame),
            self.room.eq(used <= packets - for_all_in_flight),
            judged.eq(0),
            hole.eq(0),
            If(
                words.valid & self.record,
                data.eq(words.data),
                If(
                    words.first,
                    frame[:32].eq(words.frame),
                    If(frame[31] & ~words.frame[31], frame[32:].eq(frame[32:] + 1)),
                    following.eq(words.frame + 1),
                    hole.eq(~keeping | (count != frame_words) | (words.frame != following)),
                    keeping.eq(fits),
                    judged.eq(fits),
                    If(~fits, self.dropped.eq(self.dropped + 1)),
                    offset.eq(0),
                    count.eq(1),
                ).Elif(
                    count != frame_words, judged.eq(keeping), offset.eq(count), count.eq(count + 1)
                ),
            ),
        ]

        write, close = Signal(), Signal()
        fill, age = Signal(_FILL_BITS), Signal(_STALE_BITS + 1)
        self.comb += [
            self.empty.eq((fill == 0) & ~write & ~judged),
            close.eq(
                (write & (fill == PAYLOAD_WORDS - 1))
                | ((hole | self.flush | (age[-1] & self.room)) & (write | (fill != 0)))
            ),
            writers[0].adr.eq(Cat(fill, self.written)),
            writers[0].we.eq(write),
            writers[1].adr.eq(self.written),
            writers[1].we.eq(write & (fill == 0)),
            writers[2].adr.eq(self.written),
            writers[2].dat_w.eq(fill + write),
            writers[2].we.eq(close),
        ]
        self.sync += [
            write.eq(judged),
            If(judged, writers[0].dat_w.eq(data), writers[1].dat_w.eq(Cat(frame, offset))),
            If(write, fill.eq(fill + 1)),
            If((fill != 0) & ~age[-1], age.eq(age + 1)),
            If(close, fill.eq(0), age.eq(0), self.written.eq(self.written + 1)),
        ]
