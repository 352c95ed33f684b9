"""The Zynq's processing system, as the fabric sees it."""

from collections.abc import Iterator
from typing import Any

from litex.gen import LiteXModule
from litex.soc.interconnect.axi import AXIInterface
from migen import ClockDomain, Instance, Signal
from migen.genlib.resetsync import AsyncResetSynchronizer

_REQUEST = ("addr", "len", "size", "burst", "lock", "prot", "cache", "qos", "id")
_FIELDS = {
    "aw": _REQUEST,
    "w": ("data", "strb", "last", "id"),
    "b": ("resp", "id"),
    "ar": _REQUEST,
    "r": ("data", "resp", "last", "id"),
}
_ANSWERS = ("b", "r")


def _ports(prefix: str, axi: AXIInterface, is_master: bool) -> Iterator[tuple[str, Any]]:
    for channel, fields in _FIELDS.items():
        for field in ("valid", "ready", *fields):
            drives = is_master ^ (channel in _ANSWERS) ^ (field == "ready")
            signal = getattr(getattr(axi, channel), field)
            name = f"{'o' if drives else 'i'}_{prefix}{channel.upper()}{field.upper()}"
            yield name, signal[:2] if field == "size" else signal


class ProcessingSystem(LiteXModule):
    """The bare ``PS7`` primitive. The boot image has set up its memory and pins, so Vivado's IP
    wrapper would add nothing, and without it Yosys can check every port.

    Ports
    -----
    cd_sys : from FCLK0.
    gp0 : the ARM's master port, 32-bit.
    hp0 : a slave port to its memory, 64-bit. It passes by the ARM's caches.
    """

    def __init__(self) -> None:
        self.cd_sys = ClockDomain("sys")
        self.gp0 = AXIInterface(data_width=32, id_width=12, version="axi3", name="gp0")
        self.hp0 = AXIInterface(data_width=64, id_width=6, version="axi3", name="hp0")
        clocks, resets_n = Signal(4), Signal(4)
        self.specials += [
            Instance(
                "PS7",
                o_FCLKCLK=clocks,
                o_FCLKRESETN=resets_n,
                i_MAXIGP0ACLK=self.cd_sys.clk,
                i_SAXIHP0ACLK=self.cd_sys.clk,
                **dict(_ports("MAXIGP0", self.gp0, is_master=True)),
                **dict(_ports("SAXIHP0", self.hp0, is_master=False)),
            ),
            Instance("BUFG", i_I=clocks[0], o_O=self.cd_sys.clk),
            AsyncResetSynchronizer(self.cd_sys, ~resets_n[0]),
        ]
