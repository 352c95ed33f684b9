"""The amplifiers: noise, the high-pass, compression, the Butterworth low-pass, and the ADC."""

from migen import Array, C, Cat, If, Mux, Replicate, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.bandwidth import Bandwidth
from nefil_gateware.dsp.bursts import BurstPipeline
from nefil_gateware.dsp.pipeline import At, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_FRACTION = spec.STATE_FRACTION_BITS
_CHARGE_BITS = VOLTAGE_BITS + 1 + _FRACTION
_WHOLE_BITS = spec.LEVEL_BITS + 1
_STATE_BITS = _WHOLE_BITS + _FRACTION


class Amplifiers(BurstPipeline):
    """Amplifier k of a core is sampled k words into the frame, between two of its ticks.

    Ports
    -----
    voltage : in, at the electrode.
    code, channel, sampled : out, the ADC's result, while ``sampled`` is high.
    ended : out, with the frame's last slot.
    """

    def __init__(
        self, registers: RegisterFile, slot: Slot, voltage: At, band: Bandwidth, flawed: bool
    ) -> None:
        super().__init__(slot)
        self._registers, self._band = registers, band
        self._flawed = registers["amplifier_flawed"]

        level = self._coupled(self._noisy(voltage) if flawed else voltage)
        before, after = self._low_passed(self._compressed(level) if flawed else level)
        terms = self._sampled(before, after)
        if flawed:
            channel = self.late(slot.channel, terms[0].clock - 2)
            offset = self.read(registers.table("amplifier_offset"), channel)
            terms.append(self.wire(lambda o: Mux(self._flawed, o, 0), offset, shape=signed(18)))
        code = self.saturate(self.total(terms), spec.WORD_BITS)
        valid, self.channel, last = (
            self.at(each, code.clock) for each in (slot.valid, slot.channel, slot.last)
        )

        tick = Signal(max=spec.TICKS_PER_SCAN)
        turn = Array(C(n // spec.WORDS_PER_TICK, len(tick)) for n in range(spec.AMPLIFIERS))
        self.code, self.sampled, self.ended = code.signal, Signal(), Signal()
        self.comb += [
            self.sampled.eq(valid & (tick == turn[self.channel[:5]])),
            self.ended.eq(valid & last & (tick == spec.TICKS_PER_SCAN - 1)),
        ]
        self.sync += If(valid & last, tick.eq(Mux(self.ended, 0, tick + 1)))
        self.move_until(code)

    def _noisy(self, voltage: At) -> At:
        registers = self._registers
        levels = registers["amplifier_white"], registers["amplifier_pink"]
        noise = self.total(self.noises(registers["seed"], spec.NOISE_STREAM, *levels))
        shape = signed(VOLTAGE_BITS + 1)
        return self.reg(lambda v, n: v + Mux(self._flawed, n, 0), voltage, noise, shape=shape)

    def _coupled(self, voltage: At) -> At:
        band, shape = self._band, signed(_CHARGE_BITS)
        valid, channel, fresh = self.place(voltage.clock - 1)
        stored, store = self.state(
            "coupling", _CHARGE_BITS, self._slot.channels, valid, channel, fresh
        )
        given = self.wire(
            lambda first, v: Mux(band.settling, v, first),
            self.read(self._registers.table("coupling_charge"), channel),
            voltage,
            shape=signed(VOLTAGE_BITS + 1),
        )
        charge = self.reg(
            lambda old, new, f: Mux(f | band.settling, Cat(Replicate(0, _FRACTION), new), old),
            stored,
            given,
            fresh,
            shape=shape,
        )
        passed = self.reg(lambda v, c: v - c, voltage, self._whole(charge))
        coarse = self.field(passed, spec.LEVEL_SHIFT, len(passed.signal) - spec.LEVEL_SHIFT, True)
        level = self.saturate(coarse, spec.LEVEL_BITS)
        leaked = self.multiply(level, band.leak, spec.STEP_BITS - spec.LEVEL_SHIFT - _FRACTION)
        shifted = self.reg(
            lambda x: Mux(band.slow, x >> spec.SLOW_OCTAVES, x),
            leaked,
            shape=signed(len(leaked.signal)),
        )
        store(self.total([charge, shifted], shape))
        return level

    def _whole(self, state: At, extra_bits: int = 0) -> At:
        start = _FRACTION - extra_bits
        return self.field(state, start, len(state.signal) - start, is_signed=True)

    def _compressed(self, level: At) -> At:
        loss = level
        for shift in spec.COMPRESSION_SHIFTS:
            product = self.reg(lambda a, b: a * b, loss, level, shape=signed(2 * spec.LEVEL_BITS))
            loss = self.field(product, shift, 2 * spec.LEVEL_BITS - shift, is_signed=True)
        shape = signed(spec.LEVEL_BITS)
        return self.reg(lambda u, x: u - Mux(self._flawed, x, 0), level, loss, shape=shape)

    def _low_passed(self, level: At) -> tuple[At, At]:
        """A real pole, then a pair as a state-variable filter: its output before and after."""
        band = self._band
        valid, channel, first = self.place(level.clock)
        empty = self.wire(lambda f: f | band.settling, first)
        stored, store = self.state(
            "filters", 3 * _STATE_BITS, self._slot.channels, valid, channel, empty
        )
        pole, slope, output = self.unpack(stored, [_STATE_BITS] * 3, is_signed=True)

        def moved(state: At, drive: At, step: Signal) -> At:
            change = self.multiply(drive, step, spec.STEP_BITS - _FRACTION)
            return self.total([state, change], signed(_STATE_BITS))

        def less(value: At, other: At) -> At:
            return self.reg(lambda a, b: a - b, value, other, shape=signed(_WHOLE_BITS))

        fed_back = self.total([self._whole(slope), self._whole(output)], signed(_WHOLE_BITS))
        pole = moved(pole, less(level, self._whole(pole)), band.damping)
        slope = moved(slope, less(self._whole(pole), fed_back), band.damping)
        after = moved(output, self._whole(slope), band.turning)
        store(pole, slope, after)
        return output, after

    def _sampled(self, before: At, after: At) -> list[At]:
        """The line between the two, in codes."""
        channel = self.late(self._slot.channel, after.clock)
        parts = []
        for value, weights in ((before, spec.SAMPLER_WEIGHTS[::-1]), (after, spec.SAMPLER_WEIGHTS)):
            shares = Array(C(weights[n % spec.WORDS_PER_TICK], 17) for n in range(spec.AMPLIFIERS))
            weight = self.reg(lambda c, shares=shares: shares[c[:5]], channel, shape=17)
            halves = self.saturate(self._whole(value, extra_bits=1), spec.SAMPLER_BITS)
            parts.append(self.multiply(halves, weight, 0))
        doubled = self.field(self.total(parts), spec.SAMPLER_BITS - 1, spec.SAMPLER_BITS + 1, True)
        return [self.reg(lambda h: (h + 1) >> 1, doubled, shape=signed(spec.SAMPLER_BITS))]
