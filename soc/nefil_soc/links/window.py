"""The packets through the bus, for a host that has nothing else: one behind ``litex_server``."""

from typing import Any, NamedTuple

from litex.gen import LiteXModule
from litex.soc.integration.soc import SoCRegion
from litex.soc.interconnect import stream, wishbone
from migen import If, Mux, Signal

from nefil_gateware.capture.link import Link
from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_soc.build_spec import WINDOW_BASE
from nefil_soc.links import WINDOW_END_OFFSET
from nefil_soc.links.buffer import PacketBuffer, join

_WORDS = 512
_FLOW = ("valid", "ready")
_CONTENT = ("data", "last")


class Window(LiteXModule):
    """It shares the link with a port. Packets go out the way that the last one came in.

    Ports
    -----
    bus : a write below ``WINDOW_END_OFFSET`` adds a word to a packet, and a read takes one.
    source, sink : to and from the port.
    """

    def __init__(self, link: Link) -> None:
        self.bus = bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")
        self.source, self.sink = stream.Endpoint(PACKET_WORDS), stream.Endpoint(PACKET_WORDS)
        self.inbound = inbound = PacketBuffer(_WORDS, lossy=True)
        self.outbound = outbound = stream.SyncFIFO(PACKET_WORDS, _WORDS, buffered=True)

        at_end = bus.adr[(WINDOW_END_OFFSET // 4).bit_length() - 1]
        asked, room = bus.cyc & bus.stb & ~bus.ack, Signal()
        self.sync += [
            room.eq(outbound.level < _WORDS),  # It lags by a clock, and the queue holds one more.
            bus.ack.eq(asked),
            bus.dat_r.eq(Mux(at_end, outbound.level, outbound.source.data)),
            outbound.source.ready.eq(asked & ~bus.we & ~at_end & outbound.source.valid),
            inbound.sink.valid.eq(asked & bus.we),
            inbound.sink.last.eq(at_end),
            inbound.sink.data.eq(bus.dat_w),
        ]

        in_by_bus, receiving, out_by_bus, sending = (Signal() for _ in range(4))
        self.comb += [
            If(in_by_bus, join(inbound.source, link.sink, *_CONTENT)).Else(
                join(self.sink, link.sink, *_CONTENT)
            ),
            If(receiving & in_by_bus, join(inbound.source, link.sink, *_FLOW)).Elif(
                receiving, join(self.sink, link.sink, *_FLOW)
            ),
            join(link.source, outbound.sink, *_CONTENT),
            join(link.source, self.source, *_CONTENT),
            outbound.sink.valid.eq(link.source.valid & sending & out_by_bus & room),
            self.source.valid.eq(link.source.valid & sending & ~out_by_bus),
            # A host that has left the window full must not block the next one at the port.
            link.source.ready.eq(sending & Mux(out_by_bus, room | ~in_by_bus, self.source.ready)),
        ]
        self.sync += [
            If(link.sink.valid & link.sink.ready & link.sink.last, receiving.eq(0)),
            # The link may be waiting for room in the window, which only the port can then end.
            If(
                ~receiving & (self.sink.valid | (inbound.source.valid & link.sink.ready)),
                receiving.eq(1),
                in_by_bus.eq(~self.sink.valid),
            ),
            If(link.source.valid & link.source.ready & link.source.last, sending.eq(0)),
            If(~sending & link.source.valid, sending.eq(1), out_by_bus.eq(in_by_bus)),
        ]


class Ends(NamedTuple):
    """A window's, for the port, on the port's clock."""

    source: stream.Endpoint
    sink: stream.Endpoint


def add_window(soc: Any) -> Ends:
    boundary = soc.boundary
    soc.window = window = boundary.within(Window(soc.emulator.link))
    region = SoCRegion(WINDOW_BASE, 2 * WINDOW_END_OFFSET, cached=False)
    soc.bus.add_slave("window", boundary.slave(window.bus), region)
    return Ends(boundary.source(window.source), boundary.sink(window.sink))
