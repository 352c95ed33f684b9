"""One UART for both the packets, framed by SLIP, and LiteX's UARTBone."""

from typing import Any

from litex.gen import LiteXModule
from litex.soc.cores.uart import RS232PHY, Stream2Wishbone
from litex.soc.interconnect import stream
from migen import Cat, If, Mux, Signal

from nefil_gateware.capture.sender import PACKET_WORDS
from nefil_soc.links import (
    DEFAULT_BAUD,
    SLIP_END,
    SLIP_ESCAPE,
    SLIP_ESCAPED_END,
    SLIP_ESCAPED_ESCAPE,
)
from nefil_soc.links.buffer import PacketBuffer, join
from nefil_soc.links.window import add_window

_BYTES = [("data", 8)]
_PAUSE_BYTES = 64
_LAST_BONE_COMMAND = 4
_LONGEST_BONE_BYTES = 6 + 4 * 256
_PATIENCE_S = 0.1


class _SlipDecoder(LiteXModule):
    """Bytes, which cannot be held back, to whole packets."""

    def __init__(self) -> None:
        self.valid, self.byte = Signal(), Signal(8)
        self.buffer = PacketBuffer(1024, lossy=True)
        self.source, out = self.buffer.source, self.buffer.sink

        # A word is passed on only when the next byte shows whether it was the last.
        place, whole, escaped = Signal(2), Signal(), Signal()
        word, plain = Signal(32), Signal(8)
        self.comb += plain.eq(
            Mux(escaped, Mux(self.byte == SLIP_ESCAPED_END, SLIP_END, SLIP_ESCAPE), self.byte)
        )
        self.sync += [
            out.valid.eq(0),
            If(
                self.valid,
                escaped.eq(self.byte == SLIP_ESCAPE),
                out.data.eq(word),
                out.last.eq(self.byte == SLIP_END),
                out.error.eq(~whole),
                If(
                    self.byte == SLIP_END,
                    out.valid.eq(whole | (place != 0)),
                    place.eq(0),
                    whole.eq(0),
                ).Elif(
                    self.byte != SLIP_ESCAPE,
                    out.valid.eq(whole),
                    word.eq(Cat(word[8:], plain)),
                    place.eq(place + 1),
                    whole.eq(place == 3),
                ),
            ),
        ]


class _SlipEncoder(LiteXModule):
    """A packet has an END on both sides, so a lost byte costs one packet and never two."""

    def __init__(self) -> None:
        self.sink = sink = stream.Endpoint(PACKET_WORDS)
        self.source = source = stream.Endpoint(_BYTES)

        word, left, escaped = Signal(32), Signal(3), Signal()
        inside, closing = Signal(), Signal()
        byte = word[:8]
        special = (byte == SLIP_END) | (byte == SLIP_ESCAPE)
        self.comb += sink.ready.eq(inside & ~closing & (left == 0))
        self.sync += [
            If(sink.valid & sink.ready, word.eq(sink.data), left.eq(4), closing.eq(sink.last)),
            If(source.valid, If(source.ready, source.valid.eq(0)))
            .Elif(
                left != 0,
                source.valid.eq(1),
                escaped.eq(special & ~escaped),
                If(special & ~escaped, source.data.eq(SLIP_ESCAPE)).Else(
                    source.data.eq(
                        Mux(
                            escaped,
                            Mux(byte == SLIP_END, SLIP_ESCAPED_END, SLIP_ESCAPED_ESCAPE),
                            byte,
                        )
                    ),
                    word.eq(word[8:]),
                    left.eq(left - 1),
                ),
            )
            .Elif(
                closing | (sink.valid & ~inside),
                source.valid.eq(1),
                source.data.eq(SLIP_END),
                inside.eq(~closing),
                closing.eq(0),
            ),
        ]


class SerialLink(LiteXModule):
    """The line speaks UARTBone until a byte comes that starts no UARTBone command, and packets
    from then on. Only a pause after a packet's end brings UARTBone back, so a damaged packet is
    never taken for a bus write. A command that stops halfway is dropped after ``patience_s``.

    Ports
    -----
    waiting : out, a pause is being timed.
    """

    def __init__(self, pads: Any, clock_hz: int, baud: float, patience_s: float) -> None:
        self.phy = phy = RS232PHY(pads, clock_hz, baud)
        # UARTBone gives a command a tenth of ``clk_freq`` clocks, its bytes' own time included.
        command_s = patience_s + _LONGEST_BONE_BYTES * 10 / baud
        self.bone = bone = Stream2Wishbone(clk_freq=10 * command_s * clock_hz)
        self.bone_queue = queue = stream.SyncFIFO(_BYTES, 16)
        self.decoder, self.encoder = _SlipDecoder(), _SlipEncoder()
        self.waiting = Signal()

        pause = round(_PAUSE_BYTES * 10 * clock_hz / baud)
        abandoned = max(round(10 * patience_s * clock_hz), pause)
        silence = Signal(max=abandoned + 1)
        packets, came, byte, is_command = (Signal(n) for n in (1, 1, 8, 1))
        between_commands = bone.fsm.ongoing("RECEIVE-CMD") & ~queue.source.valid
        self.sync += [
            came.eq(phy.source.valid),
            If(silence != 0, silence.eq(silence - 1)),
            If(
                phy.source.valid,
                byte.eq(phy.source.data),
                silence.eq(Mux(phy.source.data == SLIP_END, pause, abandoned)),
                If(packets, If(silence == 0, packets.eq(~is_command))).Elif(
                    between_commands, packets.eq(~is_command)
                ),
            ),
        ]
        self.comb += [
            is_command.eq((phy.source.data != 0) & (phy.source.data <= _LAST_BONE_COMMAND)),
            self.waiting.eq(Mux(packets, silence != 0, ~between_commands)),
            self.decoder.valid.eq(came & packets),
            self.decoder.byte.eq(byte),
            queue.sink.valid.eq(came & ~packets),
            queue.sink.data.eq(byte),
            queue.source.connect(bone.sink),
            If(packets, self.encoder.source.connect(phy.sink)).Else(
                bone.source.connect(phy.sink), self.encoder.source.ready.eq(1)
            ),
        ]


def add_serial(
    soc: Any, pads: Any, baud: float = DEFAULT_BAUD, patience_s: float = _PATIENCE_S
) -> None:
    window = add_window(soc)
    soc.serial_link = link = SerialLink(pads, soc.sys_clk_freq, baud, patience_s)
    soc.bus.add_master("uartbone", link.bone.wishbone)
    soc.comb += [
        join(link.decoder.source, window.sink, "valid", "ready", "data", "last"),
        window.source.connect(link.encoder.sink),
    ]
