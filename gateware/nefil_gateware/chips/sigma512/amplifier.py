"""The pixel's amplifier: noise, offset calibration, gain, rails and the anti-aliasing pole."""

from migen import Mux

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.chips.sigma512.calibration import Calibration
from nefil_gateware.chips.sigma512.modules import Modules
from nefil_gateware.dsp import tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS


class _InputNoise(Pipeline):
    def __init__(self, registers: RegisterFile, modules: Modules, slot: Slot) -> None:
        super().__init__(registers["amplifier_noise_on"])
        white, pink = white_and_pink(self, registers["seed"], spec.NOISE_STREAM, slot)
        level = modules.law(self, registers.table("amplifier_white"), "amplifier_bias", white.clock)
        self.voltage = self.total(
            [
                self.multiply(level, white, tables.GAUSSIAN_SIGMA_BITS),
                self.multiply(registers["amplifier_pink"], pink, tables.GAUSSIAN_SIGMA_BITS),
            ]
        )


class Amplifier(Pipeline):
    """Ports
    -----
    voltage : in, at the electrode.
    output : out, ``MODULATOR_INPUT_BITS`` signed, over the converter's span.
    """

    def __init__(
        self, registers: RegisterFile, modules: Modules, slot: Slot, voltage: At, with_noise: bool
    ) -> None:
        super().__init__()
        noisy = voltage
        if with_noise:
            self.submodules.noise = source = _InputNoise(registers, modules, slot)
            on = registers["amplifier_noise_on"]
            noise = self.reg(lambda v: Mux(on, v, 0), source.voltage)
            noisy = self.total([voltage, noise])

        calibration = Calibration(registers, modules, slot, noisy.clock - 1)
        self.submodules.calibration = calibration
        threshold = modules.setting(self, "offset_threshold", calibration.stored.clock)
        offset = self.reg(lambda v, code: Mux(code != 0, v, 0), calibration.stored, threshold)
        difference = self.saturate(
            self.reg(lambda v, o: v - o, noisy, offset), spec.AMPLIFIER_INPUT_BITS
        )
        gain = modules.law(self, registers.table("gain_law"), "gain", difference.clock)
        shift = spec.GAIN_FRACTION_BITS + VOLTAGE_BITS - spec.AMPLIFIER_BITS
        amplified = self.saturate(self.multiply(difference, gain, shift), spec.AMPLIFIER_BITS)
        calibration.close_loop(difference, amplified)

        valid, channel, last = (
            self.late(each, amplified.clock - 2) for each in (slot.valid, slot.channel, slot.last)
        )
        stored, store = self.state(
            "aaf_state", spec.AMPLIFIER_BITS, slot.channels, valid, channel, self.fresh(valid, last)
        )
        before = self.field(stored, 0, spec.AMPLIFIER_BITS, is_signed=True)
        error = self.reg(lambda x, y: x - y, amplified, before)
        pole = modules.law(self, registers.table("aaf_law"), "aaf", error.clock)
        change = self.multiply(error, pole, spec.AAF_FRACTION_BITS)
        filtered = self.total([before, change], signed(spec.AMPLIFIER_BITS))
        store(filtered)
        dropped = spec.AMPLIFIER_BITS - spec.MODULATOR_INPUT_BITS
        self.output = self.field(filtered, dropped, spec.MODULATOR_INPUT_BITS, is_signed=True)
