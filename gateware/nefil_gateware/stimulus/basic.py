"""Tones, noise and offsets."""

from nefil_gateware.dsp import tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.oscillator import sine
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus import spec
from nefil_gateware.stimulus.source import Source


class Tone(Source):
    """A DDS sine for each channel. Its phase runs on through any change but a restart."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        fresh = self.restarting()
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


class Drift(Source):
    """A ramp for each channel, which stops at the end of the range."""

    def __init__(self, name: str, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(name, registers, slot)
        bits = spec.VOLTAGE_BITS + spec.DRIFT_FRACTION_BITS
        stored, store = self.state(
            "drifted", bits, slot.channels, slot.valid, slot.channel, self.restarting()
        )
        drifted = self.field(stored, 0, bits, is_signed=True)
        store(self.saturate(self.total([drifted, self.per_channel("rate", drifted.clock)]), bits))
        self.voltage = self.field(drifted, spec.DRIFT_FRACTION_BITS, spec.VOLTAGE_BITS, True)
