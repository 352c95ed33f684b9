"""The impedance check: a DAC, two poles, and a capacitor into one electrode of each chip."""

from collections.abc import Sequence

from migen import Case, Cat, If, Module, Mux, Replicate, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline, saturated, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import CURRENT_BITS

_LEVEL_BITS = 8 + spec.DAC_FRACTION_BITS


class _Current(Module):
    """Through the capacitor. Each tick works out the next one's."""

    def __init__(self, begins: Signal, dac: Signal, step: Signal, gain: Signal) -> None:
        self.steps = Signal(signed(CURRENT_BITS))

        middle = spec.DAC_MIDDLE << spec.DAC_FRACTION_BITS + spec.STEP_BITS
        first, second = (Signal(_LEVEL_BITS + spec.STEP_BITS, reset=middle) for _ in range(2))
        one, two = first[spec.STEP_BITS :], second[spec.STEP_BITS :]
        turn, was = Signal(10), Signal(_LEVEL_BITS)
        excess, rise = Signal(signed(_LEVEL_BITS + 1)), Signal(signed(_LEVEL_BITS + 1))
        change, product = Signal(signed(36)), Signal(signed(36))
        rounded = Signal(signed(36 - spec.ZCHECK_GAIN_BITS))
        self.sync += [
            turn.eq(Cat(begins, turn)),
            If(begins, self.steps.eq(saturated(rounded, CURRENT_BITS)), was.eq(two)),
            If(
                turn != 0,
                excess.eq(
                    Mux(turn[0], Cat(Replicate(0, spec.DAC_FRACTION_BITS), dac) - one, one - two)
                ),
                change.eq(excess * step),
                # The difference of two rounded levels leaves no direct current.
                rise.eq(two - was),
                product.eq(rise * gain),
                rounded.eq((product + (1 << spec.ZCHECK_GAIN_BITS - 1)) >> spec.ZCHECK_GAIN_BITS),
            ),
            If(turn[2], first.eq(first + change)),
            If(turn[5], second.eq(second + change)),
        ]


class Zcheck(Pipeline):
    """Ports
    -----
    take : in, a pulse: the chip's registers 5 to 7 hold for the next frame.
    current : out, for the slot of its clock.
    """

    def __init__(
        self, registers: RegisterFile, slot: Slot, chip: Sequence[Signal], cores: int, current: At
    ) -> None:
        super().__init__()
        self.take = Signal()

        dac, gain, begins = Signal(8, reset=spec.DAC_MIDDLE), Signal(17), Signal()
        chosen = Signal(max=cores * spec.AMPLIFIERS)
        gains = {n: gain.eq(registers[f"zcheck_gain_{k}"]) for n, k in spec.ZCHECK_SCALES.items()}
        self.comb += begins.eq(slot.valid.signal & slot.first.signal)
        self.sync += If(
            self.take,
            dac.eq(Mux(chip[5][6], chip[6], 0)),
            chosen.eq(chip[7]),
            gain.eq(0),
            If(chip[5][0] & ~chip[5][2], Case(chip[5][3:5], gains)),
        )
        self.submodules.capacitor = capacitor = _Current(
            begins, dac, registers["zcheck_step"], gain
        )
        flowing = self.reg(
            lambda c: Mux(c[: len(chosen)] == chosen, capacitor.steps, 0),
            self.late(slot.channel, 1),
            shape=signed(CURRENT_BITS),
        )
        self.comb += current.signal.eq(self.at(flowing, current.clock))
