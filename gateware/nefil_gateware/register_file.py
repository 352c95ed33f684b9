"""The registers of a map, in flip-flops and block RAM, behind one port for the firmware."""

from dataclasses import dataclass

from migen import READ_FIRST, Case, If, Module, Mux, Signal

from nefil_gateware.dsp.pipeline import block_ram
from nefil_gateware.registers import Register, RegisterMap


@dataclass(frozen=True)
class TablePort:
    """The datapath's side of a table. ``dat_r`` follows ``adr`` by one clock."""

    adr: Signal
    dat_r: Signal


class RegisterFile(Module):
    """``file[name]`` is a scalar's Signal, which the datapath drives if it is read-only.

    Ports
    -----
    address, index : in, the register and its element.
    write, write_data : in.
    peek : in. Lends the tables' read ports to ``index``: only while no slot is in flight.
    read_data : out, two clocks later, sign-extended.
    """

    def __init__(self, registers: RegisterMap, datapath_domain: str = "sys") -> None:
        self.address = Signal(max=len(registers) + 1)
        self.index = Signal(16)
        self.write = Signal()
        self.write_data = Signal(32)
        self.peek = Signal()
        self.read_data = Signal(32)

        self._values: dict[str, Signal] = {}
        self._tables: dict[str, TablePort] = {}
        for address, register in enumerate(registers):
            value = Signal((register.bits, register.signed), name=register.name)
            self._values[register.name] = value
            selected = self.write & (self.address == address)
            if register.count > 1:
                self._add_table(register, value, selected, datapath_domain)
            elif not register.read_only:
                self.sync += If(selected, value.eq(self.write_data))
        reads = {n: self.read_data.eq(value) for n, value in enumerate(self._values.values())}
        self.sync += Case(self.address, reads)

    def _add_table(self, register: Register, value: Signal, selected: Signal, domain: str) -> None:
        memory = block_ram(register.bits, register.count, f"{register.name}_table")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST, clock_domain=domain)
        self.specials += memory, writer, reader
        port = self._tables[register.name] = TablePort(Signal.like(reader.adr), value)
        self.comb += [
            writer.adr.eq(self.index),
            writer.dat_w.eq(self.write_data),
            writer.we.eq(selected),
            reader.adr.eq(Mux(self.peek, self.index, port.adr)),
            value.eq(reader.dat_r),
        ]

    def __getitem__(self, name: str) -> Signal:
        return self._values[name]

    def table(self, name: str) -> TablePort:
        return self._tables[name]
