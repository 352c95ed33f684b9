"""Bus access by packet, for links that have no bus protocol of their own."""

from litex.soc.interconnect import wishbone
from migen import READ_FIRST, If, Module, Mux, Signal

from nefil_gateware.capture import spec
from nefil_gateware.capture.receiver import Receiver
from nefil_gateware.capture.spec import Field, Kind
from nefil_gateware.dsp.pipeline import block_ram


class BusBridge(Module):
    """Carries out the bus request that the receiver offers, and holds the reply.

    Ports
    -----
    start : in, a pulse.
    bus : Wishbone master.
    index : out, the request's payload word wanted.
    finished : out, a pulse. The reply has ``length`` words.
    reply_index, reply : in and out, one clock apart.
    """

    def __init__(self, receiver: Receiver) -> None:
        self.start, self.finished = Signal(), Signal()
        self.bus = bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        self.index = Signal.like(receiver.index)
        self.length = Signal(max=spec.BUS_READ_WORDS + 1)

        memory = block_ram(32, spec.BUS_READ_WORDS, "bus_reply")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        self.reply_index, self.reply = reader.adr, reader.dat_r

        count, fetching, fetched = Signal.like(self.index), Signal(), Signal()
        asked, writing = receiver.fields[Field.OFFSET], receiver.kind == Kind.BUS_WRITE
        self.comb += [bus.stb.eq(bus.cyc), bus.sel.eq(0xF)]
        self.sync += [
            self.finished.eq(0),
            writer.we.eq(0),
            fetching.eq(0),
            fetched.eq(fetching),
            If(
                self.start,
                bus.we.eq(writing),
                bus.adr.eq(receiver.fields[Field.FRAME_LOW][2:]),
                count.eq(Mux(writing, receiver.length, Mux(asked > spec.BUS_READ_WORDS, 0, asked))),
                self.index.eq(0),
                fetching.eq(1),
            ),
            If(
                fetched,
                If(
                    self.index == count, self.finished.eq(1), self.length.eq(Mux(bus.we, 0, count))
                ).Else(bus.cyc.eq(1), bus.dat_w.eq(receiver.payload)),
            ),
            If(
                bus.cyc & (bus.ack | bus.err),
                bus.cyc.eq(0),
                bus.adr.eq(bus.adr + 1),
                writer.we.eq(1),
                writer.adr.eq(self.index),
                writer.dat_w.eq(bus.dat_r),
                self.index.eq(self.index + 1),
                fetching.eq(1),
            ),
        ]
