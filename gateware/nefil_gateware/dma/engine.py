"""Both directions, and their registers."""

from typing import Any

from litex.soc.interconnect import wishbone
from migen import Case, If, Module, Signal

from nefil_gateware.dma.reader import Reader
from nefil_gateware.dma.spec import DmaRegister
from nefil_gateware.dma.writer import Writer

REGISTER_BYTES = 64


class DmaEngine(Module):
    """The master of ``axi``, a 64-bit AXI3 port.

    Ports
    -----
    sink, source : packets to and from the host.
    bus : Wishbone slave, with ``DmaRegister``.
    """

    def __init__(self, axi: Any) -> None:
        self.submodules.writer = writer = Writer(axi)
        self.submodules.reader = reader = Reader(axi)
        self.sink, self.source = writer.sink, reader.source
        self.bus = bus = wishbone.Interface(data_width=32, address_width=32, addressing="word")

        enable = Signal()
        settings = {
            DmaRegister.ENABLE: enable,
            DmaRegister.OUT_BASE: writer.cursor.base,
            DmaRegister.OUT_MASK: writer.cursor.mask,
            DmaRegister.OUT_HOST: writer.cursor.host,
            DmaRegister.IN_BASE: reader.cursor.base,
            DmaRegister.IN_MASK: reader.cursor.mask,
            DmaRegister.IN_HOST: reader.cursor.host,
        }
        readings = settings | {
            DmaRegister.BUSY: writer.busy | reader.busy,
            DmaRegister.FAULT: writer.fault | reader.fault,
            DmaRegister.OUT_DEVICE: writer.cursor.device,
            DmaRegister.IN_DEVICE: reader.cursor.device,
        }
        place = bus.adr[: (REGISTER_BYTES // 4 - 1).bit_length()]
        self.comb += [writer.enable.eq(enable), reader.enable.eq(enable)]
        self.sync += [
            bus.ack.eq(0),
            If(
                bus.cyc & bus.stb & ~bus.ack,
                bus.ack.eq(1),
                bus.dat_r.eq(0),
                Case(place, {int(at): bus.dat_r.eq(value) for at, value in readings.items()}),
                If(bus.we, Case(place, {int(at): to.eq(bus.dat_w) for at, to in settings.items()})),
            ),
        ]
