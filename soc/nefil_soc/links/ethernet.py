"""LiteEth: Etherbone and the packets share one UDP port, told apart by their first word."""

import ipaddress
from types import SimpleNamespace
from typing import Any
from unittest import mock

from liteeth.core import LiteEthUDPIPCore
from liteeth.core.udp import LiteEthUDPUserPort
from liteeth.frontend.etherbone import LiteEthEtherbone
from liteeth.mac.core import LiteEthMACCore
from litex.gen import LiteXModule
from litex.soc.interconnect import stream
from litex.soc.interconnect.packet import Arbiter
from migen import If, Mux, Signal

from nefil_gateware.capture.spec import MAGIC
from nefil_soc.links import DEFAULT_UDP_PORT, ETHERBONE_MAGIC, ETHERBONE_WORDS
from nefil_soc.links.buffer import PacketBuffer, join
from nefil_soc.links.window import Ends, add_window

_PEER = [("ip_address", 32), ("port", 16)]
_LOCAL_MAC = 0x026E_0000_0000
"""Locally administered. The IP address fills the rest, so boards on one network differ."""
_LAST_BYTE = 0b1000


class _EtherboneGuard(LiteXModule):
    """LiteEth's Etherbone waits for ever on a request whose counts do not match its length, so
    only a probe, or one record that reads or writes what it says, gets through. They go one at a
    time: it keeps one asker's address, and its queues lose step if they fill.

    Ports
    -----
    done : in, Etherbone has finished with the request.
    """

    def __init__(self) -> None:
        self.buffer = PacketBuffer(2 * ETHERBONE_WORDS, lossy=True, tags=_PEER)
        self.source = source = stream.Endpoint(self.buffer.source.description)
        self.sink = sink = stream.Endpoint([("data", 32), ("words", 16), *_PEER])
        self.done = Signal()

        waiting, free = self.buffer.source, Signal(reset=1)
        self.comb += [
            waiting.connect(source, omit={"valid", "ready"}),
            source.valid.eq(waiting.valid & free),
            waiting.ready.eq(source.ready & free),
        ]
        self.sync += [
            If(self.done, free.eq(1)),
            If(source.valid & source.ready & source.last, free.eq(0)),
        ]

        place, probe, out = Signal(2), Signal(), self.buffer.sink
        writes, reads = sink.data[16:24], sink.data[24:]
        count, one_way, judging, sound = Signal(8), Signal(), Signal(), Signal()
        self.comb += [
            sink.ready.eq(1),
            sound.eq(one_way & (count <= ETHERBONE_WORDS) & (sink.words == count + 4)),
        ]
        self.sync += [
            out.valid.eq(sink.valid),
            If(
                sink.valid,
                join(sink, out, "data", "last", "ip_address", "port"),
                If(place != 3, place.eq(place + 1)),
                If(sink.last, place.eq(0)),
                If(place == 0, probe.eq(sink.data[16])),
                judging.eq((place == 2) & ~sink.last),
                If(place == 2, count.eq(writes | reads), one_way.eq((writes == 0) != (reads == 0))),
                out.error.eq(
                    (place != 0)
                    & Mux(probe, sink.words != 3, (sink.words < 5) | (judging & ~sound))
                    | ((place == 0) & sink.last)
                ),
            ),
        ]


class _UdpSwitch(LiteXModule):
    """Each answer goes to the address and port that asked, so a host needs no fixed port. Only
    packets of the present run reach the link, so no stranger can turn the samples aside.

    Nothing that arrives is ever held back: a full queue would also block the ARP reply that the
    way out is waiting for.

    Ports
    -----
    run_id : in, 32.
    unreachable : in, ARP found nobody. Each further packet would block the way out for 0.8 s, so
        they are dropped until the host speaks again.
    """

    def __init__(self, port: LiteEthUDPUserPort, number: int, window: Ends) -> None:
        self.run_id, self.unreachable = Signal(32), Signal()
        self.etherbone_port = bone = LiteEthUDPUserPort(32)
        self.arrived = arrived = PacketBuffer(2048, lossy=True, tags=[*_PEER, ("of_run", 1)])
        self.guard = guard = _EtherboneGuard()
        self.leaving = leaving = PacketBuffer(1024, lossy=False)
        self.comb += [
            join(port.source, arrived.sink, "valid", "ready", "last", "data", "ip_address"),
            arrived.sink.port.eq(port.source.src_port),
            arrived.sink.error.eq((port.source.error != 0) | (port.source.length[:2] != 0)),
        ]
        at_type, at_run = Signal(reset=1), Signal()
        self.sync += If(
            port.source.valid,
            at_type.eq(port.source.last),
            at_run.eq(at_type & ~port.source.last),
            If(at_run, arrived.sink.of_run.eq(port.source.data == self.run_id)),
            If(port.source.last, arrived.sink.of_run.eq(0)),
        )

        head = arrived.source
        routed, to_link, to_bone, host_known = (Signal() for _ in range(4))
        host_ip, host_port, bone_port = Signal(32), Signal(16), Signal(16)
        self.sync += [
            If(
                head.valid & ~routed,
                routed.eq(1),
                to_link.eq((head.data[:16] == MAGIC) & head.of_run),
                to_bone.eq(head.data[:16] == int.from_bytes(ETHERBONE_MAGIC, "little")),
            ),
            If(head.valid & head.ready & head.last, routed.eq(0)),
            If(self.unreachable, host_known.eq(0)),
            If(
                window.sink.valid,
                host_known.eq(1),
                host_ip.eq(head.ip_address),
                host_port.eq(head.port),
            ),
            If(guard.source.valid & guard.source.ready, bone_port.eq(guard.source.port)),
        ]
        self.comb += [
            join(head, window.sink, "data", "last"),
            join(head, guard.sink, "data", "last", "words", "ip_address", "port"),
            window.sink.valid.eq(head.valid & routed & to_link),
            guard.sink.valid.eq(head.valid & routed & to_bone),
            head.ready.eq(routed & (~to_link | window.sink.ready)),
            join(guard.source, bone.source, "valid", "ready", "data", "last", "ip_address"),
            bone.source.length.eq(guard.source.words << 2),
            bone.source.last_be.eq(Mux(guard.source.last, _LAST_BYTE, 0)),
        ]

        # The MAC cannot pause within a frame, so a packet is whole before it starts.
        ours, theirs, merged = (LiteEthUDPUserPort(32).sink for _ in range(3))
        sent_ip, sent_port, addressed = Signal(32), Signal(16), Signal()
        self.sync += [
            If(~leaving.source.valid | ~addressed, sent_ip.eq(host_ip), sent_port.eq(host_port)),
            addressed.eq(host_known),
        ]
        self.comb += [
            join(window.source, leaving.sink, "valid", "ready", "data", "last"),
            join(leaving.source, ours, "data", "last"),
            ours.valid.eq(leaving.source.valid & ~self._unheard(leaving.source, addressed)),
            ours.length.eq(leaving.source.words << 2),
            ours.ip_address.eq(sent_ip),
            ours.dst_port.eq(sent_port),
            leaving.source.ready.eq(ours.ready | ~ours.valid),
            bone.sink.connect(theirs, omit={"dst_port"}),
            theirs.dst_port.eq(bone_port),
        ]
        self.arbiter = Arbiter([theirs, ours], merged)
        self.merged = stream.Buffer(merged.description, pipe_ready=True)
        self.comb += [
            merged.connect(self.merged.sink),
            self.merged.source.connect(port.sink, omit={"src_port", "last_be"}),
            port.sink.src_port.eq(number),
            port.sink.last_be.eq(Mux(self.merged.source.last, _LAST_BYTE, 0)),
        ]

    def _unheard(self, packets: stream.Endpoint, addressed: Signal) -> Signal:
        """High for whole packets, while there is nobody to send them to."""
        unheard = Signal(reset=1)
        self.sync += If(~packets.valid | packets.ready & packets.last, unheard.eq(~addressed))
        return unheard


def add_ethernet(soc: Any, phy: Any, ip_address: str, udp_port: int = DEFAULT_UDP_PORT) -> None:
    """``phy`` is already one of the SoC's modules."""
    address = int(ipaddress.IPv4Address(ip_address))
    # Without registers round the MAC, its chain of ready signals sets the system clock.
    ends = {"sink": stream.DIR_SINK, "source": stream.DIR_SOURCE}
    buffered = stream.BufferizeEndpoints(ends, pipe_ready=True)

    def mac_core(**options: Any) -> LiteEthMACCore:
        return buffered(LiteEthMACCore(**options))

    with mock.patch("liteeth.mac.LiteEthMACCore", mac_core):
        soc.ethcore = core = LiteEthUDPIPCore(
            phy,
            _LOCAL_MAC | address,
            address,
            soc.sys_clk_freq,
            dw=32,
            with_ip_broadcast=False,
            with_sys_datapath=True,  # Leaves little logic to meet the PHY's 125 MHz.
            tx_cdc_depth=16,  # One LUT RAM deep, or its read sets that clock.
        )
    soc.udp_switch = switch = _UdpSwitch(
        core.udp.crossbar.get_port(udp_port, dw=32), udp_port, add_window(soc)
    )
    crossbar = SimpleNamespace(dw=32, get_port=lambda *_, **__: switch.etherbone_port)
    soc.etherbone = LiteEthEtherbone(
        SimpleNamespace(crossbar=crossbar), udp_port, buffer_depth=2 * ETHERBONE_WORDS
    )
    soc.bus.add_master("etherbone", soc.etherbone.wishbone.bus)
    access, answer = soc.etherbone.wishbone.sink, switch.etherbone_port.sink
    soc.comb += switch.run_id.eq(soc.boundary.steady(soc.emulator.link.run_id))
    soc.sync += [
        switch.unreachable.eq(core.ip.tx.target_unreachable),
        switch.guard.done.eq(
            (access.valid & access.ready & access.last & access.we)
            | (answer.valid & answer.ready & answer.last)
        ),
    ]
