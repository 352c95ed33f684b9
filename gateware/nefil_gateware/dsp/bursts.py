"""A pipeline whose slots come in short bursts."""

from migen import If, Signal

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.slots import Slot


class BurstPipeline(Pipeline):
    """Between bursts it stands still, which spares a simulator most of its work."""

    def __init__(self, slot: Slot) -> None:
        self._slot, self._moving = slot, Signal()
        super().__init__(self._moving)

    def move_until(self, output: At) -> None:
        """Call it once, with the pipeline's last value."""
        valid, left = self._slot.valid.signal, Signal(max=output.clock + 2)
        self.comb += self._moving.eq(valid | (left != 0))
        self.sync += If(valid, left.eq(output.clock + 1)).Elif(self._moving, left.eq(left - 1))

    def fresh(self, valid: At, last: At) -> At:
        """Only after a reset: standing still forgets nothing."""
        flag = Signal(reset=1, name="fresh")
        self.sync += If(self.at(valid, last.clock) & last.signal, flag.eq(0))
        return At(flag, last.clock)

    def place(self, clock: int) -> tuple[At, At, At]:
        """``valid``, ``channel`` and ``fresh``, for a state that is wanted at ``clock``."""
        slot = self._slot
        valid, channel, last = (
            self.late(each, max(clock - 2, 0)) for each in (slot.valid, slot.channel, slot.last)
        )
        return valid, channel, self.fresh(valid, last)

    def noises(self, seed: Signal, stream: int, white: Signal, pink: Signal) -> list[At]:
        """White and pink noise, at these levels."""
        drawn = zip(white_and_pink(self, seed, stream, self._slot), (white, pink), strict=True)
        return [self.multiply(each, level, tables.GAUSSIAN_SIGMA_BITS) for each, level in drawn]
