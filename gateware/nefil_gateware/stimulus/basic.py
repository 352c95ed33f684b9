"""Tones, noise and offsets."""

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.oscillator import sine
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source


class Tone(Source):
    """A DDS sine for each channel. Its phase stays continuous when its frequency changes."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        fresh = self.fresh(slot.valid, slot.last)
        turned, store = self.state(
            f"{name}_turned", spec.PHASE_BITS, slot.channels, slot.valid, slot.channel, fresh
        )
        store(self.total([turned, self.per_channel("step", turned.clock)], spec.PHASE_BITS))
        phase = self.total([turned, self.per_channel("phase", turned.clock)], spec.PHASE_BITS)
        self.voltage = self.scaled(sine(self, phase), "level", 17)


class Noise(Source):
    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        white, pink = white_and_pink(self, registers["seed"], spec.NOISE_STREAM, slot)
        self.voltage = self.total(
            [
                self.scaled(white, "white", tables.GAUSSIAN_SIGMA_BITS),
                self.scaled(pink, "pink", tables.GAUSSIAN_SIGMA_BITS),
            ]
        )


class Offset(Source):
    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        self.voltage = self.per_channel("level", 2)
