"""What every kind of signal has in common."""

from typing import Any

from migen import If, Signal

from nefil_gateware.dsp.pipeline import At, Operand, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import CURVE, Layout


class Source(Pipeline):
    """One term of the stimulus. Its registers are named ``<name>_...``.

    Ports
    -----
    on : out, the ``<name>_on`` register.
    voltage : out, signed voltage steps for each slot. Meaningless unless ``on``.
    ready : out. While it is low, no tick may start.
    busy : out, work goes on beyond the last slot.
    """

    voltage: At

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        self.on: Signal = registers[f"{name}_on"]
        super().__init__(self.on)
        self.ready: Any = 1
        self.busy: Any = 0
        self._name, self._registers, self._slot = name, registers, slot

    def scalar(self, key: str) -> Signal:
        return self._registers[f"{self._name}_{key}"]

    def weights(self, key: str, poles: int) -> list[Signal]:
        return [self.scalar(f"{key}{pole}") for pole in range(poles + 1)]

    def begins(self) -> At:
        """High in a tick's first slot."""
        return self.wire(lambda valid, first: valid & first, self._slot.valid, self._slot.first)

    def restarting(self) -> At:
        """High through the first tick after the source comes on, or after ``epoch`` changes."""
        slot, epoch = self._slot, self._registers["epoch"]
        seen, flag = Signal.like(epoch), Signal(reset=1, name="restarting")
        self.sync += If(slot.valid.signal & slot.last.signal, flag.eq(0))
        self.sync += [seen.eq(epoch), If(~self.on | (seen != epoch), flag.eq(1))]
        return At(flag, 0)

    def look_up_in(self, key: str, address: At) -> At:
        return self.read(self._registers.table(f"{self._name}_{key}"), address)

    def fields(self, word: At, layout: Layout) -> list[At]:
        return self.unpack(word, list(layout.values()))

    def interpolated(self, key: str, point: At, fraction: At) -> At:
        """An 18-bit value between two points of a table of ``CURVE`` words."""
        first, rise = self.unpack(self.look_up_in(key, point), list(CURVE.values()), True)
        eighths = self.multiply(rise, fraction, len(fraction.signal) - 3)
        return self.reg(lambda a, b: (a << 2) + ((b + 1) >> 1), first, eighths, shape=signed(18))

    def per_channel(self, key: str, clock: int) -> At:
        """The slot's entry in a table, arriving at ``clock``."""
        return self.look_up_in(key, self.late(self._slot.channel, clock - 2))

    def scaled(self, wave: At, key: str, unity_bits: int) -> At:
        """``wave``, with ``2^unity_bits`` standing for the channel's entry in a table."""
        level: Operand = self.per_channel(key, wave.clock)
        return self.multiply(level, wave, unity_bits)
