"""The background of the local field potential."""

from migen import If, Signal

from nefil_gateware.dsp.pipeline import At, signed
from nefil_gateware.dsp.pole_bank import shaped
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source


class Field(Source):
    """Each channel mixes its own white noise with the two shared sources that it lies between,
    and then filters the mix."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        draws = uniform_pair(self, registers["seed"], spec.FIELD_STREAM, slot.tick, slot.channel)
        own, spare = (gaussian(self, each) for each in draws)
        sources = (own, *self._anchors(spare, slot))
        shares = self.fields(self.per_channel("mix", spare.clock + 1), spec.FIELD_MIX)
        mixed = self.total([self.multiply(*pair, 0) for pair in zip(sources, shares, strict=True)])
        white = self.field(mixed, spec.FIELD_MIX_UNITY_BITS, 17, is_signed=True)
        wave = shaped(self, "field", white, slot, self.weights("band", spec.FIELD_POLES))
        self.voltage = self.scaled(wave, "level", spec.SHAPED_UNITY_BITS)

    def _anchors(self, spare: At, slot: Slot) -> tuple[At, At]:
        """A group's first channel draws the source above it. The very first source, which no group
        lies below, is what channel 1 drew in the tick before."""
        below, above, lowest = (Signal(signed(16)) for _ in range(3))
        channel = self.wire(lambda c: c, self.late(slot.channel, spare.clock), shape=12).signal
        self.clocked(
            If(
                self.at(slot.valid, spare.clock),
                If(channel[: spec.FIELD_ANCHOR_BITS] == 0, below.eq(above), above.eq(spare.signal)),
                If(channel == 0, below.eq(lowest)),
                If(channel == 1, lowest.eq(spare.signal)),
            )
        )
        self.sync += If(~self.on, lowest.eq(0))
        return At(below, spare.clock + 1), At(above, spare.clock + 1)
