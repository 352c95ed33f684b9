"""The modules on their two wires, and how one pipeline takes each slot's settings from its own."""

from migen import Array, C, Cat, Module, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.two_wire import Controller, ControlPort
from nefil_gateware.dsp.pipeline import At, Operand, Pipeline
from nefil_gateware.register_file import RegisterFile, TablePort
from nefil_gateware.slots import Slot


class Modules(Module):
    """The datapath sees no setting but through here, so none but by way of the wires.

    Ports
    -----
    scl, sda : out, the wires.
    ports : each module's ``ControlPort``.
    """

    def __init__(self, registers: RegisterFile, slot: Slot) -> None:
        self._channel, self.sda = slot.channel, Signal()
        self.submodules.controller = controller = Controller(registers["wire_message"], self.sda)
        self.scl = controller.scl

        self.ports: list[ControlPort] = []
        token = C(1)
        for module in range(spec.module_count(slot.channels)):
            self.ports.append(
                ControlPort(self.scl, self.sda, token, ~registers["unplugged"][module])
            )
            token = self.ports[-1].token_out
        self.submodules += self.ports
        self.comb += [
            self.sda.eq(Cat(controller.pull, *(port.pull for port in self.ports)) == 0),
            registers["wire_reply"].eq(controller.reply),
            registers["silent_module"].eq(controller.silent),
        ]

    def of_slot(self, pipeline: Pipeline, values: list[Signal], clock: int) -> At:
        """Of one value for each module at ``clock``, the slot's own a clock later."""
        if len(values) == 1:
            return pipeline.reg(lambda only: only, At(values[0], clock))
        module = pipeline.wire(lambda c: c[spec.MODULE_CHANNEL_BITS :], self._channel)
        return pipeline.reg(Array(values).__getitem__, pipeline.late(module, clock))

    def setting(self, pipeline: Pipeline, name: str, clock: int) -> Operand:
        """The slot's own at ``clock``. One module's holds still, and needs no aligning."""
        values = [port.settings[name] for port in self.ports]
        return values[0] if len(values) == 1 else self.of_slot(pipeline, values, max(clock - 1, 0))

    def law(self, pipeline: Pipeline, table: TablePort, name: str, clock: int) -> Operand:
        """What a table of analog behaviour holds for that setting."""
        code = self.setting(pipeline, name, clock - 2)
        if isinstance(code, At):
            return pipeline.read(table, code)
        return pipeline.read(table, At(code, 0)).signal
