"""The registers of a map, in flip-flops and block RAM, behind one port for the firmware."""

from dataclasses import dataclass, field

from migen import READ_FIRST, Case, If, Module, Mux, Signal

from nefil_gateware.dsp.pipeline import block_ram
from nefil_gateware.registers import Register, RegisterMap

_GROUP = 4


@dataclass(frozen=True)
class TablePort:
    """The datapath's side of a table. ``dat_r`` follows ``adr`` by one clock.

    A read-only table is a log: the datapath writes ``dat_w`` at ``adr`` while ``we`` is high.
    """

    adr: Signal
    dat_r: Signal
    dat_w: Signal = field(default_factory=lambda: Signal(32))
    we: Signal = field(default_factory=Signal)


class RegisterFile(Module):
    """``file[name]`` is a scalar's Signal, which the datapath drives if it is read-only.

    Ports
    -----
    address, index : in, the register and its element.
    write, write_data : in.
    peek : in. Lends the tables' read ports to ``index``: only while no slot is in flight.
    read_data : out, three clocks later, sign-extended.

    Reading every register through one multiplexer would draw thousands of wires to one spot of the
    FPGA. So what was written to a scalar is read from a copy in RAM, and the rest in groups.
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
            shape = (register.bits, register.signed)
            value = Signal(shape, name=register.name, reset_less=not register.read_only)
            self._values[register.name] = value
            selected = self.write & (self.address == address)
            if register.count > 1 and register.read_only:
                self._add_log(register, value, datapath_domain)
            elif register.count > 1:
                self._add_table(register, value, selected, datapath_domain)
            elif not register.read_only:
                self.sync += If(selected, value.eq(self.write_data))
        self._add_reading(registers)

    def _add_reading(self, registers: RegisterMap) -> None:
        copy = block_ram(32, len(registers), "written")
        writer = copy.get_port(write_capable=True, mode=READ_FIRST)
        reader = copy.get_port(mode=READ_FIRST)
        self.specials += copy, writer, reader
        self.comb += [
            writer.adr.eq(self.address),
            writer.dat_w.eq(self.write_data),
            writer.we.eq(self.write),
            reader.adr.eq(self.address),
        ]
        wired = [(n, r.name) for n, r in enumerate(registers) if r.count > 1 or r.read_only]
        sources, source = [reader.dat_r], Signal(max=len(wired) + 2)
        decoded: dict[int | str, object] = {"default": source.eq(0)}
        for start in range(0, len(wired), _GROUP):
            group, chosen = wired[start : start + _GROUP], Signal(32, reset_less=True)
            cases = {n: chosen.eq(self._values[name]) for n, name in group}
            self.sync += Case(self.address, cases).makedefault()
            decoded |= {n: source.eq(len(sources)) for n in cases}
            sources.append(chosen)
        reads = {n: self.read_data.eq(each) for n, each in enumerate(sources)}
        self.sync += [Case(self.address, decoded), Case(source, reads).makedefault()]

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

    def _add_log(self, register: Register, value: Signal, domain: str) -> None:
        memory = block_ram(register.bits, register.count, f"{register.name}_table")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST, clock_domain=domain)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        self._tables[register.name] = TablePort(writer.adr, value, writer.dat_w, writer.we)
        self.comb += [reader.adr.eq(self.index), value.eq(reader.dat_r)]

    def __getitem__(self, name: str) -> Signal:
        return self._values[name]

    def table(self, name: str) -> TablePort:
        return self._tables[name]
