"""The chip's digital logic: decimators, then two serial lanes for each module."""

from migen import READ_FIRST, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.decimator import Decimator
from nefil_gateware.chips.sigma512.line_code import CLOCKS_PER_WORD, PAYLOAD_BITS, Encoder
from nefil_gateware.dsp.pipeline import At, block_ram


class BackEnd(Module):
    """A module's channel c leaves on its lane (c // 2) % 2, in word c // 4 of the frame.

    The modules share one pipeline, so within each frame they send in turn.

    Ports
    -----
    valid : in, the other inputs hold one channel's 64 modulator decisions.
    channel : in. Channels come in order, and twice make a frame.
    last : in, this is the last channel.
    bits : in, 64, the oldest at the top.
    strobes : out, each module's clock: its lanes carry four bits each while it is high.
    lanes : out, modules × 2 × 4, the earliest in bit 0.
    busy : out, words are waiting for the lanes.
    """

    def __init__(self, channels: int) -> None:
        self.valid, self.channel, self.last = Signal(), Signal(max=channels), Signal()
        self.bits = Signal(spec.STEPS_PER_TICK)
        self.busy = Signal()

        inputs = (At(each, 0) for each in (self.valid, self.channel, self.last, self.bits))
        self.submodules.decimator = decimator = Decimator(channels, *inputs)
        modules = spec.module_count(channels)
        pairs = [[Encoder() for _ in range(spec.LANES)] for _ in range(modules)]
        self.submodules += [encoder for pair in pairs for encoder in pair]
        self.strobes = [pair[0].strobe for pair in pairs]
        self.lanes = [[encoder.lane for encoder in pair] for pair in pairs]
        self.latency = decimator.word.clock + 3 + Encoder.LATENCY + CLOCKS_PER_WORD

        # A frame's words all appear in its second tick; the lanes take a whole frame to send them.
        beat = Signal(spec.LANES * PAYLOAD_BITS)
        place, number = Signal(max=spec.CHANNELS_PER_BEAT), Signal(max=modules * spec.MODULE_BEATS)
        within = (spec.MODULE_BEATS - 1).bit_length()
        entry = Cat(beat, number[:within] == 0, *([number[within:]] if modules > 1 else []))
        depth = 1 << (channels // spec.CHANNELS_PER_BEAT).bit_length()
        queue = block_ram(len(entry), depth, "lane_queue")
        writer = queue.get_port(write_capable=True, mode=READ_FIRST)
        reader = queue.get_port(mode=READ_FIRST)
        self.specials += queue, writer, reader
        ended, start, pause = Signal(), Signal(), Signal(max=CLOCKS_PER_WORD)
        self.comb += [writer.dat_w.eq(entry), self.busy.eq(writer.adr != reader.adr)]
        self.sync += [
            writer.we.eq(0),
            If(
                decimator.word_valid.signal,
                beat.eq(Cat(beat[spec.WORD_BITS :], decimator.word.signal)),
                place.eq(place + 1),
                writer.we.eq(place == spec.CHANNELS_PER_BEAT - 1),
                ended.eq(decimator.word_last.signal),
            ),
            If(writer.we, writer.adr.eq(writer.adr + 1), number.eq(Mux(ended, 0, number + 1))),
            start.eq(0),
            If(pause != 0, pause.eq(pause - 1)).Elif(
                self.busy, start.eq(1), pause.eq(CLOCKS_PER_WORD - 1), reader.adr.eq(reader.adr + 1)
            ),
        ]
        for module, pair in enumerate(pairs):
            mine = reader.dat_r[len(beat) + 1 :] == module if modules > 1 else 1
            for lane, encoder in enumerate(pair):
                self.comb += [
                    encoder.start.eq(start & mine),
                    encoder.payload.eq(reader.dat_r[lane * PAYLOAD_BITS :]),
                    encoder.marker.eq(reader.dat_r[len(beat)]),
                ]
