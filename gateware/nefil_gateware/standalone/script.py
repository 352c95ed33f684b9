"""Registers that start at a scenario's values, and a player for the firmware's later writes."""

from collections.abc import Mapping, Sequence

from migen import READ_FIRST, Cat, If, Mux, Signal

from nefil_gateware.dsp.pipeline import block_ram
from nefil_gateware.register_file import RegisterFile, TablePort
from nefil_gateware.registers import Register, RegisterMap
from nefil_gateware.spec import Write

_SETTLE_CLOCKS = 8
"""For a new limit to show in ``held``, and a new value in whatever is derived from it."""


class ScriptedRegisters(RegisterFile):
    """Ports
    -----
    frame, held : in, as the datapath has them.
    limit : out, 32, the frame of the next write.
    """

    def __init__(
        self, registers: RegisterMap, first: Mapping[str, Sequence[int]], writes: Sequence[Write]
    ) -> None:
        self.frame, self.held, self.limit = Signal(32), Signal(), Signal(32)
        self._values, self._tables = {}, {}
        written = list(dict.fromkeys(write.name for write in writes))
        self._play(writes, written)
        for register in registers:
            name = register.name
            values = [value % (1 << register.bits) for value in first.get(name, [0])]
            shape = (register.bits, register.signed)
            selected = None
            if name in written:
                selected = self.write & (self.address == written.index(name))
            if register.count > 1:
                self._values[name] = Signal(shape, name=name)
                self._add_filled_table(register, values, selected)
                continue
            self._values[name] = value = Signal(
                shape, name=name, reset=first.get(name, [0])[0], reset_less=True
            )
            if selected is not None:
                self.sync += If(selected, value.eq(self.write_data))

    def _add_filled_table(
        self, register: Register, values: list[int], selected: Signal | None
    ) -> None:
        memory = block_ram(register.bits, register.count, f"{register.name}_table", values)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, reader
        self._tables[register.name] = TablePort(reader.adr, self._values[register.name])
        self.comb += self._values[register.name].eq(reader.dat_r)
        if selected is not None:
            self.specials += (writer := memory.get_port(write_capable=True, mode=READ_FIRST))
            self.comb += [
                writer.adr.eq(self.index),
                writer.dat_w.eq(self.write_data),
                writer.we.eq(selected),
            ]

    def _play(self, writes: Sequence[Write], names: list[str]) -> None:
        self.write, self.write_data = Signal(), Signal(32)
        self.address, self.index = Signal(max=len(names) + 2), Signal(16)
        due_frame, clocks, more = Signal(32), Signal(16), Signal()
        fields = (self.write_data, self.index, clocks, due_frame, self.address, more)
        entries = []
        for write in writes:
            values = (write.value, write.element, write.clocks + _SETTLE_CLOCKS, write.frame)
            entry = 0
            for field, value in reversed(
                list(zip(fields, (*values, names.index(write.name), 1), strict=True))
            ):
                entry = entry << len(field) | value % (1 << len(field))
            entries.append(entry)
        script = block_ram(len(Cat(*fields)), len(entries) + 1, "script", entries)
        reader = script.get_port(mode=READ_FIRST)
        self.specials += script, reader

        pause = Signal(16, reset=_SETTLE_CLOCKS)
        self.comb += [
            Cat(*fields).eq(reader.dat_r),
            self.write.eq((pause == 0) & more & self.held & (self.frame == due_frame)),
        ]
        self.sync += [
            If(self.write, reader.adr.eq(reader.adr + 1), pause.eq(clocks)),
            If(pause != 0, pause.eq(pause - 1)).Else(
                self.limit.eq(Mux(more, due_frame, self.frame + (1 << 30)))
            ),
        ]
