"""The analog part, up to the converter's result.

                 coarse DAC        last slot   noise   fine DAC
multiplexer ─► (−) ─► rails ─► settling ─► (+) ─► (−) ─► gain ─► compression ─► SAR
"""

from migen import Cat, If, Mux, Signal

from nefil_gateware.chips.rapidmux32 import spec
from nefil_gateware.chips.rapidmux32.multiplexer import Multiplexer
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot

_LOOKAHEAD = 3
"""Clocks from ``select`` to the DACs' levels: one for the codes, and two for their tables."""


class FrontEnd(Pipeline):
    """The ports that it shares with ``BackEnd`` are described there."""

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__()
        self.coarse, self.fine = Signal(spec.COARSE_BITS), Signal(spec.FINE_BITS)
        self.submodules.multiplexer = mux = Multiplexer(registers, slot, voltage)

        asked = max(mux.signal.clock, mux.noise.clock - 4) - _LOOKAHEAD
        self.select, self.channel = self.at(mux.valid, asked), self.at(slot.channel, asked)
        coarse, fine = (
            self.read(registers.table(f"{name}_levels"), At(getattr(self, name), asked + 1))
            for name in ("coarse", "fine")
        )
        first = self.saturate(self.reg(lambda v, c: v - c, mux.signal, coarse), spec.AMPLIFIER_BITS)
        unsettled = self._unsettled(first, mux.valid, registers["crosstalk"])
        summed = self.total([self.reg(lambda v, f: v - f, first, fine), mux.noise, unsettled])
        residual = self.saturate(summed, spec.RESIDUAL_BITS)
        amplified = self.multiply(residual, registers["gain"], spec.GAIN_FRACTION_BITS)
        level = self._compressed(self.saturate(amplified, spec.LEVEL_BITS), registers["compresses"])
        result = self._converted(level, registers)

        self.result, self.result_valid = result.signal, self.at(mux.valid, result.clock)
        self.latency, self.loop_clocks = result.clock, result.clock - asked

    def _unsettled(self, level: At, valid: At, share: Signal) -> At:
        """What is left of the step from the slot before."""
        before = Signal(signed(len(level.signal)))
        self.sync += If(self.at(valid, level.clock), before.eq(level.signal))
        step = self.reg(lambda v: before - v, level, shape=signed(len(before) + 1))
        shift = spec.CROSSTALK_SHIFT
        coarser = self.field(step, shift, len(step.signal) - shift, is_signed=True)
        return self.multiply(share, coarser, spec.CROSSTALK_BITS - shift)

    def _compressed(self, level: At, on: Signal) -> At:
        bits, cube = spec.LEVEL_BITS, level
        for _ in range(2):
            product = self.reg(lambda a, b: a * b, cube, level, shape=signed(2 * bits))
            cube = self.field(product, bits, bits, is_signed=True)
        loss = self.reg(lambda c, on: Mux(on, c + (c >> 1), 0), cube, on, shape=signed(bits))
        return self.reg(lambda u, x: u - x, level, loss, shape=signed(bits))

    def _converted(self, level: At, registers: RegisterFile) -> At:
        """A decision a clock. Each switches one half of a split capacitor."""
        shape = signed(spec.LEVEL_BITS + 1)
        residue = self.reg(lambda u: u + (1 << spec.LEVEL_FRACTION_BITS - 1), level, shape=shape)
        # The sign bit is the first decision, turned over.
        code = self.wire(lambda r: r[-1], residue, shape=1)
        for n in range(spec.ADC_BITS - 1):
            high, low = registers[f"sar_high{n}"], registers[f"sar_low{n}"]
            residue = self.reg(
                lambda r, h, x: r - Mux(r[-1], x, h), residue, high, low, shape=shape
            )
            code = self.wire(lambda r, c: Cat(~r[-1], c), residue, code, shape=n + 2)
        return self.reg(lambda c: c, code, shape=signed(spec.ADC_BITS))
