"""Packets out of memory."""

from typing import Any

from litex.soc.interconnect import stream
from migen import If, Module, Mux, Signal

from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_gateware.capture.spec import HEADER_WORDS, LENGTH_SHIFT, PAYLOAD_WORDS
from nefil_gateware.dma.cursor import Cursor
from nefil_gateware.dma.spec import BURST_BEATS, SLOT_WORDS


class Reader(Module):
    """Fetches as many bursts of a slot as its packet fills. A length that is too great is cut to
    the longest packet's, so a damaged slot never leads into the next.

    Ports
    -----
    source : out.
    enable : in.
    busy, fault : out. ``fault`` stays.
    """

    def __init__(self, axi: Any) -> None:
        self.source = source = stream.Endpoint(PACKET_WORDS)
        self.enable, self.busy, self.fault = Signal(), Signal(), Signal()
        self.submodules.cursor = cursor = Cursor(axi.ar)
        self.submodules.beats = beats = stream.SyncFIFO([("data", 64)], BURST_BEATS)

        # A burst is asked for only when the last has been passed on, so there is always room.
        fetching = Signal()
        self.comb += [
            axi.r.ready.eq(1),
            beats.sink.valid.eq(axi.r.valid),
            beats.sink.data.eq(axi.r.data),
            beats.sink.last.eq(axi.r.last),
        ]
        self.sync += [
            If(axi.ar.ready, axi.ar.valid.eq(0)),
            If(axi.r.valid, self.busy.eq(~axi.r.last), If(axi.r.resp != 0, self.fault.eq(1))),
            If(cursor.advance, fetching.eq(0)),
            If(
                self.enable & ~fetching & (cursor.device != cursor.host),
                fetching.eq(1),
                self.busy.eq(1),
                axi.ar.valid.eq(1),
            ),
        ]

        place, final = Signal(max=SLOT_WORDS + 1), Signal(max=SLOT_WORDS, reset=HEADER_WORDS)
        length, padding, moves = source.data[LENGTH_SHIFT:], Signal(), Signal()
        self.comb += [
            source.data.eq(Mux(place[0], beats.source.data[32:], beats.source.data[:32])),
            source.valid.eq(beats.source.valid & ~padding),
            source.last.eq(place == final),
            moves.eq(beats.source.valid & (padding | source.ready)),
            beats.source.ready.eq(moves & place[0]),
            cursor.advance.eq(beats.source.ready & beats.source.last),
            cursor.packet_ends.eq(padding | source.last),
        ]
        self.sync += If(
            moves,
            place.eq(place + 1),
            padding.eq(cursor.packet_ends),
            If(
                place == 0,
                final.eq(Mux(length > PAYLOAD_WORDS, PAYLOAD_WORDS, length) + HEADER_WORDS),
            ),
            If(cursor.advance & cursor.packet_ends, place.eq(0), padding.eq(0)),
        )
