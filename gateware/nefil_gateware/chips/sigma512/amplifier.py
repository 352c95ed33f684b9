"""The pixel's amplifier: noise, gain, rails and the anti-aliasing pole."""

from migen import Mux

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.dsp import tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS


class _InputNoise(Pipeline):
    def __init__(self, registers: RegisterFile, slot: Slot) -> None:
        super().__init__(registers["amplifier_noise_on"])
        white, pink = white_and_pink(self, registers["seed"], spec.NOISE_STREAM, slot)
        self.voltage = self.total(
            [
                self.multiply(registers["amplifier_white"], white, tables.GAUSSIAN_SIGMA_BITS),
                self.multiply(registers["amplifier_pink"], pink, tables.GAUSSIAN_SIGMA_BITS),
            ]
        )


class Amplifier(Pipeline):
    """Ports
    -----
    voltage : in, at the electrode.
    output : out, ``MODULATOR_INPUT_BITS`` signed, over the converter's span.
    """

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__()
        self.submodules.noise = source = _InputNoise(registers, slot)
        noise = self.reg(
            lambda v, on: Mux(on, v, 0), source.voltage, registers["amplifier_noise_on"]
        )
        noisy = self.saturate(self.total([voltage, noise]), spec.AMPLIFIER_INPUT_BITS)

        # The codes hold still while slots are in flight, so what they select needs no aligning.
        gain = self.read(registers.table("gain_law"), At(registers["gain"], 0)).signal
        pole = self.read(registers.table("aaf_law"), At(registers["aaf"], 0)).signal
        shift = spec.GAIN_FRACTION_BITS + VOLTAGE_BITS - spec.AMPLIFIER_BITS
        amplified = self.saturate(self.multiply(noisy, gain, shift), spec.AMPLIFIER_BITS)

        valid, channel, last = (
            self.late(each, amplified.clock - 2) for each in (slot.valid, slot.channel, slot.last)
        )
        stored, store = self.state(
            "aaf_state", spec.AMPLIFIER_BITS, slot.channels, valid, channel, self.fresh(valid, last)
        )
        before = self.field(stored, 0, spec.AMPLIFIER_BITS, is_signed=True)
        error = self.reg(lambda x, y: x - y, amplified, before)
        change = self.multiply(error, pole, spec.AAF_FRACTION_BITS)
        filtered = self.total([before, change], signed(spec.AMPLIFIER_BITS))
        store(filtered)
        dropped = spec.AMPLIFIER_BITS - spec.MODULATOR_INPUT_BITS
        self.output = self.field(filtered, dropped, spec.MODULATOR_INPUT_BITS, is_signed=True)
