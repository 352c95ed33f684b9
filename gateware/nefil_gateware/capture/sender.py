"""Packets to the host."""

from litex.soc.interconnect import stream
from migen import Case, Cat, If, Module, Mux, Signal

from nefil_gateware.capture import crc, spec
from nefil_gateware.capture.spec import Field

PACKET_WORDS = [("data", 32)]


class Sender(Module):
    """Sends one packet at a time, a word every second clock, and appends the CRC.

    Ports
    -----
    idle : out.
    start : in, while idle. ``kind``, ``length`` and ``fields`` are read from the next clock on,
        and must then hold still.
    index : out, the payload word wanted.
    payload : in, one clock after ``index``.
    source : out, with ``last`` on the CRC.
    """

    def __init__(self) -> None:
        self.idle, self.start = Signal(reset=1), Signal()
        self.kind, self.length = Signal(4), Signal(max=spec.PAYLOAD_WORDS + 1)
        self.fields = {field: Signal(32) for field in Field if field != Field.TYPE}
        self.index, self.payload = Signal.like(self.length), Signal(32)
        self.source = source = stream.Endpoint(PACKET_WORDS)

        header = {int(field): source.data.eq(value) for field, value in self.fields.items()}
        header[Field.TYPE] = source.data.eq(
            Cat(self.kind, self.length) << spec.KIND_SHIFT | spec.MAGIC
        )
        place, state, mixed = Signal(max=spec.HEADER_WORDS + 1), Signal(32), Signal(32)
        ending = Signal()
        self.comb += mixed.eq(state ^ source.data)
        self.sync += (
            If(
                self.idle,
                If(self.start, self.idle.eq(0), place.eq(0), self.index.eq(0), state.eq(crc.START)),
            )
            .Elif(
                source.valid,
                ending.eq(self.index == self.length),
                If(
                    source.ready,
                    source.valid.eq(0),
                    state.eq(crc.advanced(mixed)),
                    self.idle.eq(source.last),
                ),
            )
            .Else(
                source.valid.eq(1),
                source.first.eq(place == 0),
                source.last.eq(0),
                If(place != spec.HEADER_WORDS, Case(place, header), place.eq(place + 1)).Else(
                    source.data.eq(Mux(ending, ~state, self.payload)),
                    source.last.eq(ending),
                    self.index.eq(self.index + 1),
                ),
            )
        )
