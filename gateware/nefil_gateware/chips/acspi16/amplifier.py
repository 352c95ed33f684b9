"""The sixteen amplifiers and the replica: noise, coupling, two poles, gain and compression."""

from migen import Cat, Mux, Replicate

from nefil_gateware.chips.acspi16 import spec
from nefil_gateware.dsp.bursts import BurstPipeline
from nefil_gateware.dsp.pipeline import At, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_CHARGE_BITS = VOLTAGE_BITS + 1 + spec.COUPLING_FRACTION_BITS
_FILTER_WIDTHS = [spec.INPUT_BITS, spec.FILTER_BITS, spec.FILTER_BITS]


class Amplifiers(BurstPipeline):
    """A tick's slots come in one short burst.

    Ports
    -----
    voltage : in, at the electrode.
    output : out, ``AMPLIFIER_BITS`` signed.
    valid, channel, last : out, the slot that ``output`` belongs to.
    """

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__(slot)
        self._registers = registers

        levels = registers["amplifier_white"], registers["amplifier_pink"]
        noises = self.noises(registers["seed"], spec.NOISE_STREAM, *levels)
        noisy = self.total([voltage, *noises], signed(VOLTAGE_BITS + 1))
        filtered = self._low_passed(self._coupled(noisy))
        self.output = self._compressed(self._amplified(filtered))
        self.valid, self.channel, self.last = (
            self.at(each, self.output.clock) for each in (slot.valid, slot.channel, slot.last)
        )
        self.move_until(self.output)

    def _coupled(self, voltage: At) -> At:
        fraction = spec.COUPLING_FRACTION_BITS
        valid, channel, fresh = self.place(voltage.clock - 1)
        stored, store = self.state("coupling", _CHARGE_BITS, spec.INPUTS, valid, channel, fresh)
        charge = self.reg(
            lambda old, first, f: Mux(f, Cat(Replicate(0, fraction), first, first[-1]), old),
            stored,
            self.read(self._registers.table("coupling_charge"), channel),
            fresh,
            shape=signed(_CHARGE_BITS),
        )
        across = self.field(charge, fraction, VOLTAGE_BITS + 1, is_signed=True)
        passed = self.reg(lambda v, c: v - c, voltage, across)
        store(self.total([charge, self._times(passed, spec.COUPLING_STEP)], signed(_CHARGE_BITS)))
        coarse = self.field(passed, spec.INPUT_SHIFT, len(passed.signal) - spec.INPUT_SHIFT, True)
        return self.saturate(coarse, spec.INPUT_BITS)

    def _times(self, value: At, factor: int) -> At:
        """By shifts and adds, since the small board has few multipliers."""
        shape = signed(len(value.signal) + factor.bit_length())
        shifts = [n for n in range(factor.bit_length()) if factor >> n & 1]
        terms = [self.wire(lambda v, n=n: v << n, value, shape=shape) for n in shifts]
        return self.total(terms, shape)

    def _low_passed(self, level: At) -> At:
        shape, fraction = signed(spec.FILTER_BITS), spec.POLE_FRACTION_BITS
        stored, store = self.state(
            "filters", sum(_FILTER_WIDTHS), spec.INPUTS, *self.place(level.clock)
        )
        before, *poles = self.unpack(stored, _FILTER_WIDTHS, is_signed=True)
        echo = self.field(self._times(before, spec.ZERO_EIGHTHS), 3, spec.INPUT_BITS - 1, True)
        value, states = self.total([level, echo], shape), [level]
        for state, step in zip(poles, spec.POLE_STEPS, strict=True):
            change = self._times(self.reg(lambda x, y: x - y, value, state), step)
            halves = self.field(change, fraction - 1, spec.FILTER_BITS + 1, is_signed=True)
            value = self.reg(lambda y, h: y + ((h + 1) >> 1), state, halves, shape=shape)
            states.append(value)
        store(*states)
        return self.field(value, spec.FILTER_SHIFT, spec.FILTER_BITS - spec.FILTER_SHIFT, True)

    def _amplified(self, level: At) -> At:
        channel = self.late(self._slot.channel, level.clock - 2)
        gain = self.read(self._registers.table("amplifier_gain"), channel)
        product = self.multiply(level, gain, spec.GAIN_FRACTION_BITS)
        return self.saturate(product, spec.AMPLIFIER_BITS)

    def _compressed(self, level: At) -> At:
        bits = spec.AMPLIFIER_BITS
        loss = level
        for _ in range(2):
            product = self.reg(lambda a, b: a * b, loss, level, shape=signed(2 * bits))
            loss = self.field(product, bits, bits, is_signed=True)
        on = self._registers["amplifier_compresses"]
        return self.reg(lambda u, x, c: u - Mux(c, x, 0), level, loss, on, shape=signed(bits))
