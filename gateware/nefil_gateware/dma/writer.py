"""Packets into memory."""

from typing import Any

from litex.soc.interconnect import stream
from migen import Cat, If, Module, Mux, Signal

from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_gateware.dma.cursor import Cursor
from nefil_gateware.dma.spec import BURST_BEATS, BURST_WORDS


class Writer(Module):
    """Pads each packet to whole bursts. A burst starts only once all of its beats are at hand, so
    the memory's port is never held, and a packet counts only once the memory has answered.

    Ports
    -----
    sink : in. It stalls while the ring is full.
    enable : in.
    busy, fault : out. ``fault`` stays.
    """

    def __init__(self, axi: Any) -> None:
        self.sink = sink = stream.Endpoint(PACKET_WORDS)
        self.enable, self.busy, self.fault = Signal(), Signal(), Signal()
        self.submodules.cursor = cursor = Cursor(axi.aw)
        self.submodules.beats = beats = stream.SyncFIFO([("data", 64)], 2 * BURST_BEATS)

        place, padding, low, word = Signal(max=BURST_WORDS), Signal(), Signal(32), Signal(32)
        moves, closes = Signal(), Signal()
        self.comb += [
            sink.ready.eq(beats.sink.ready & ~padding),
            moves.eq(beats.sink.ready & (padding | sink.valid)),
            closes.eq(padding | sink.last),
            word.eq(Mux(padding, 0, sink.data)),
            beats.sink.valid.eq(moves & place[0]),
            beats.sink.data.eq(Cat(low, word)),
            beats.sink.last.eq(closes),
        ]
        self.sync += If(
            moves,
            low.eq(word),
            place.eq(place + 1),
            padding.eq(closes & (place != BURST_WORDS - 1)),
        )

        beat, unread = Signal(max=BURST_BEATS), Signal(32)
        self.comb += [
            unread.eq(cursor.device - cursor.host),
            axi.w.data.eq(beats.source.data),
            axi.w.strb.eq(0xFF),
            axi.w.last.eq(beat == BURST_BEATS - 1),
            beats.source.ready.eq(axi.w.valid & axi.w.ready),
            axi.b.ready.eq(1),
            cursor.advance.eq(axi.b.valid),
        ]
        self.sync += [
            If(axi.aw.ready, axi.aw.valid.eq(0)),
            If(
                beats.source.ready,
                beat.eq(beat + 1),
                If(axi.w.last, axi.w.valid.eq(0), cursor.packet_ends.eq(beats.source.last)),
            ),
            If(axi.b.valid, self.busy.eq(0), If(axi.b.resp != 0, self.fault.eq(1))),
            If(
                self.enable & ~self.busy & (beats.level >= BURST_BEATS) & (unread <= cursor.mask),
                self.busy.eq(1),
                axi.aw.valid.eq(1),
                axi.w.valid.eq(1),
            ),
        ]
