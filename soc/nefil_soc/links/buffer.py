"""A store-and-forward queue of packets."""

from collections.abc import Sequence

from litex.soc.interconnect import stream
from migen import READ_FIRST, If, Module, Signal

from nefil_gateware.dsp.pipeline import block_ram

_PACKETS = 8


def join(source: stream.Endpoint, sink: stream.Endpoint, *fields: str) -> list[object]:
    """Connects some fields of two endpoints whose layouts differ."""
    return [
        source.ready.eq(sink.ready)
        if name == "ready"
        else getattr(sink, name).eq(getattr(source, name))
        for name in fields
    ]


class PacketBuffer(Module):
    """A packet leaves only when it is whole, and then without a pause.

    If ``lossy``, it never holds back its sink: a packet that does not fit, or has ``error`` set on
    any word, is dropped whole. Otherwise no packet may be as long as ``depth``.

    Ports
    -----
    sink : in, ``data``, ``error`` and the ``tags``, which are read with the last word.
    source : out, ``data``, the packet's length in ``words``, and its ``tags``.
    """

    def __init__(self, depth: int, lossy: bool, tags: Sequence[tuple[str, int]] = ()) -> None:
        facts = [("words", depth.bit_length()), *tags]
        self.sink = sink = stream.Endpoint([("data", 32), ("error", 1), *tags])
        self.submodules.output = output = stream.Buffer([("data", 32), *facts], pipe_ready=True)
        self.source, out = output.source, output.sink

        self.submodules.stored = stored = stream.SyncFIFO(facts, _PACKETS, buffered=True)
        memory = block_ram(32, depth, "packet_buffer")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(has_re=True, mode=READ_FIRST)
        self.specials += memory, writer, reader

        start, used = Signal.like(writer.adr), Signal.like(writer.adr)
        count, room, spoiled, bad = Signal.like(stored.sink.words), Signal(), Signal(), Signal()
        self.comb += [
            sink.ready.eq(1 if lossy else room & stored.sink.ready),
            bad.eq(spoiled | sink.error | ~room | ~stored.sink.ready),
            writer.dat_w.eq(sink.data),
            writer.we.eq(sink.valid & ~bad),
            stored.sink.valid.eq(writer.we & sink.last),
            stored.sink.words.eq(count + 1),
            *(getattr(stored.sink, name).eq(getattr(sink, name)) for name, _ in tags),
        ]
        self.sync += [
            used.eq(writer.adr - reader.adr),
            room.eq(used < depth - 4),  # It lags by two clocks.
            If(writer.we, writer.adr.eq(writer.adr + 1), count.eq(count + 1)),
            If(
                sink.valid & sink.ready,
                spoiled.eq(bad & ~sink.last),
                If(
                    sink.last,
                    count.eq(0),
                    If(bad, writer.adr.eq(start)).Else(start.eq(writer.adr + 1)),
                ),
            ),
        ]

        left, moving, opening = Signal.like(count), Signal(), Signal()
        self.comb += [
            moving.eq(~out.valid | out.ready),
            reader.re.eq(moving),
            out.data.eq(reader.dat_r),
            stored.source.ready.eq((left == 0) & ~out.valid),
        ]
        self.sync += [
            If(moving, out.valid.eq(left != 0), out.first.eq(opening), out.last.eq(left == 1)),
            If(
                moving & (left != 0),
                left.eq(left - 1),
                reader.adr.eq(reader.adr + 1),
                opening.eq(0),
            ),
            If(
                stored.source.valid & stored.source.ready,
                left.eq(stored.source.words),
                opening.eq(1),
                *(getattr(out, name).eq(getattr(stored.source, name)) for name, _ in facts),
            ),
        ]
