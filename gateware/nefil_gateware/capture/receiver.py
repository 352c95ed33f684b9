"""Packets from the host."""

from litex.soc.interconnect import stream
from migen import READ_FIRST, Case, If, Module, Signal

from nefil_gateware.capture import crc, spec
from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_gateware.capture.spec import Field
from nefil_gateware.dsp.pipeline import block_ram

_LONGEST = spec.HEADER_WORDS + spec.PAYLOAD_WORDS + 1


class Receiver(Module):
    """Stores a packet, and offers it only if its magic, length and CRC are right.

    Ports
    -----
    sink : in. A packet of any length or content ends at ``last``.
    offered : out, until ``done``; ``kind``, ``length`` and ``fields`` hold meanwhile.
    done : in.
    index : in, the payload word wanted.
    payload : out, one clock later.
    refused : out, a pulse.
    """

    def __init__(self) -> None:
        self.sink = sink = stream.Endpoint(PACKET_WORDS)
        self.offered, self.done, self.refused = Signal(), Signal(), Signal()
        self.fields = {field: Signal(32) for field in Field if field <= Field.OFFSET}
        kind_and_length = self.fields[Field.TYPE]
        self.kind = kind_and_length[spec.KIND_SHIFT : spec.LENGTH_SHIFT]
        self.length = kind_and_length[spec.LENGTH_SHIFT :]
        self.index = Signal(max=spec.PAYLOAD_WORDS + 1)

        memory = block_ram(32, 2 * spec.PAYLOAD_WORDS, "received")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        self.payload = reader.dat_r

        count, taken, ended = Signal(max=_LONGEST + 2), Signal(), Signal()
        word, state, mixed = Signal(32), Signal(32, reset=crc.START), Signal(32)
        promised = Signal(len(self.length) + 1, reset=_LONGEST)
        blocked, judging, sound = Signal(), Signal(), Signal()
        self.comb += [
            sink.ready.eq(~blocked),
            mixed.eq(state ^ word),
            writer.adr.eq(count - spec.HEADER_WORDS),
            writer.dat_w.eq(word),
            writer.we.eq(taken),
            reader.adr.eq(self.index),
            sound.eq(
                (state == crc.RESIDUE)
                & (kind_and_length[: spec.KIND_SHIFT] == spec.MAGIC)
                & (count == promised)
                & (count <= _LONGEST)
            ),
        ]
        self.sync += [
            taken.eq(0),
            If(
                sink.valid & ~blocked,
                taken.eq(1),
                word.eq(sink.data),
                ended.eq(sink.last),
                blocked.eq(sink.last),
            ),
            judging.eq(taken & ended),
            If(
                taken,
                state.eq(crc.advanced(mixed)),
                promised.eq(self.length + (spec.HEADER_WORDS + 1)),
                Case(count, {int(field): value.eq(word) for field, value in self.fields.items()}),
                If(count <= _LONGEST, count.eq(count + 1)),
            ),
            self.refused.eq(0),
            If(
                judging,
                self.offered.eq(sound),
                self.refused.eq(~sound),
                count.eq(0),
                state.eq(crc.START),
            ),
            If(self.done | self.refused, self.offered.eq(0), blocked.eq(0)),
        ]
