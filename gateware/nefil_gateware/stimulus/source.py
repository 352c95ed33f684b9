"""What every kind of signal has in common."""

from typing import Any

from migen import Signal

from nefil_gateware.dsp.pipeline import At, Operand, Pipeline
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot


class Source(Pipeline):
    """One term of the stimulus. Its registers are named ``<name>_...``.

    Ports
    -----
    on : out, the ``<name>_on`` register.
    voltage : out, signed voltage steps for each slot. Meaningless unless ``on``.
    ready : out. While it is low, no tick may start.
    """

    voltage: At

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        self.on: Signal = registers[f"{name}_on"]
        super().__init__(self.on)
        self.ready: Any = 1
        self._name, self._registers, self._slot = name, registers, slot

    def scalar(self, key: str) -> Signal:
        return self._registers[f"{self._name}_{key}"]

    def per_channel(self, key: str, clock: int) -> At:
        """The slot's entry in a table, arriving at ``clock``."""
        port = self._registers.table(f"{self._name}_{key}")
        return self.read(port, self.late(self._slot.channel, clock - 2))

    def scaled(self, wave: At, key: str, unity_bits: int) -> At:
        """``wave``, with ``2^unity_bits`` standing for the channel's entry in a table."""
        level: Operand = self.per_channel(key, wave.clock)
        return self.multiply(level, wave, unity_bits)
