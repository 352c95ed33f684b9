"""The analog part: multiplexer, noise, the shared DAC, amplifier and converter."""

from migen import If, Mux, Signal

from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp import sar, tables
from nefil_gateware.dsp.noise import white_and_pink
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_SUM = signed(VOLTAGE_BITS + 3)


class FrontEnd(Pipeline):
    """The multiplexer swaps the amplifier's terminals for every odd channel.

    Ports
    -----
    voltage : in, at the electrode.
    sample : out, a conversion starts, and takes ``dac``.
    dac : in, 9 signed. It adds to the amplifier's input.
    valid, code : out, that conversion's result, 10 signed.
    """

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__()
        self.dac = Signal(signed(spec.DAC_BITS))

        noisy = self.total(
            [self._multiplexed(registers, slot, voltage), self._noise(registers, slot)], _SUM
        )
        taken = At(self.dac, noisy.clock - 2)
        correction = self.read(registers.table("dac_law"), taken)
        corrected = self.total([noisy, correction], _SUM)
        self.code = sar.convert(self, corrected, registers["sar_gain"], registers["sar_cubic"])
        self.sample = self.late(slot.valid, taken.clock)
        self.valid = self.late(slot.valid, self.code.clock)

    def _multiplexed(self, registers: RegisterFile, slot: Slot, voltage: At) -> At:
        # Before the first site lies the reference.
        before = At(Signal.like(voltage.signal), voltage.clock)
        valid, last = (self.at(each, voltage.clock) for each in (slot.valid, slot.last))
        self.sync += If(valid, before.signal.eq(Mux(last, 0, voltage.signal)))
        sensed = self.reg(
            lambda v, b, bipolar: v - Mux(bipolar, b, 0),
            voltage,
            before,
            registers["bipolar"],
            shape=_SUM,
        )
        top = self.field(before, spec.CROSSTALK_SHIFT, VOLTAGE_BITS - spec.CROSSTALK_SHIFT, True)
        leaked = self.multiply(top, registers["crosstalk"], spec.CROSSTALK_SHIFT)
        odd = self.field(slot.channel, 0, 1)
        summed = self.total([sensed, leaked], _SUM)
        return self.reg(lambda v, swap: Mux(swap, -v, v), summed, odd, shape=_SUM)

    def _noise(self, registers: RegisterFile, slot: Slot) -> At:
        on = registers["amplifier_noise_on"]
        self.submodules.noise = source = Pipeline(on)
        noises = white_and_pink(source, registers["seed"], spec.NOISE_STREAM, slot)
        levels = (registers["amplifier_white"], registers["amplifier_pink"])
        terms = [
            source.multiply(level, noise, tables.GAUSSIAN_SIGMA_BITS)
            for level, noise in zip(levels, noises, strict=True)
        ]
        return self.reg(lambda v: Mux(on, v, 0), source.total(terms, _SUM), shape=_SUM)
