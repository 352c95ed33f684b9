"""The chip's digital logic: decimators, then two serial lanes."""

from migen import READ_FIRST, Cat, If, Module, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.decimator import Decimator
from nefil_gateware.chips.sigma512.line_code import CLOCKS_PER_WORD, PAYLOAD_BITS, Encoder
from nefil_gateware.dsp.pipeline import At, block_ram


class BackEnd(Module):
    """Channel c leaves on lane (c // 2) % 2, in word c // 4 of the frame.

    Ports
    -----
    valid : in, the other inputs hold one channel's 64 modulator decisions.
    channel : in. Channels come in order, and twice make a frame.
    last : in, this is the last channel.
    bits : in, 64, the oldest at the top.
    strobe : out, the lanes' clock: they carry four bits each while it is high.
    lanes : out, 2 × 4, the earliest in bit 0.
    busy : out, words are waiting for the lanes.
    """

    def __init__(self, channels: int) -> None:
        self.valid, self.channel, self.last = Signal(), Signal(max=channels), Signal()
        self.bits = Signal(spec.STEPS_PER_TICK)
        self.busy = Signal()

        inputs = (At(each, 0) for each in (self.valid, self.channel, self.last, self.bits))
        self.submodules.decimator = decimator = Decimator(channels, *inputs)
        encoders = [Encoder() for _ in range(spec.LANES)]
        self.submodules += encoders
        self.strobe = encoders[0].strobe
        self.lanes = [encoder.lane for encoder in encoders]
        self.latency = decimator.word.clock + 3 + Encoder.LATENCY + CLOCKS_PER_WORD

        # A frame's words all appear in its second tick; the lanes take a whole frame to send them.
        beat = Signal(spec.LANES * PAYLOAD_BITS)
        place, marker = Signal(max=spec.CHANNELS_PER_BEAT), Signal(reset=1)
        depth = 1 << (channels // spec.CHANNELS_PER_BEAT).bit_length()
        queue = block_ram(len(beat) + 1, depth, "lane_queue")
        writer = queue.get_port(write_capable=True, mode=READ_FIRST)
        reader = queue.get_port(mode=READ_FIRST)
        self.specials += queue, writer, reader
        ended, start, pause = Signal(), Signal(), Signal(max=CLOCKS_PER_WORD)
        self.comb += [writer.dat_w.eq(Cat(beat, marker)), self.busy.eq(writer.adr != reader.adr)]
        self.sync += [
            writer.we.eq(0),
            If(
                decimator.word_valid.signal,
                beat.eq(Cat(beat[spec.WORD_BITS :], decimator.word.signal)),
                place.eq(place + 1),
                writer.we.eq(place == spec.CHANNELS_PER_BEAT - 1),
                ended.eq(decimator.word_last.signal),
            ),
            If(writer.we, writer.adr.eq(writer.adr + 1), marker.eq(ended)),
            start.eq(0),
            If(pause != 0, pause.eq(pause - 1)).Elif(
                self.busy, start.eq(1), pause.eq(CLOCKS_PER_WORD - 1), reader.adr.eq(reader.adr + 1)
            ),
        ]
        for lane, encoder in enumerate(encoders):
            self.comb += [
                encoder.start.eq(start),
                encoder.payload.eq(reader.dat_r[lane * PAYLOAD_BITS :]),
                encoder.marker.eq(reader.dat_r[-1]),
            ]
