"""The analog part, up to the comparator.

amplifiers ─► last ticks ─► multiplexer, less the replica ─► PGA ─► hold ─► comparator
                                                  capacitor array ──────────────┘
"""

from migen import READ_FIRST, Array, C, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.acspi16 import spec
from nefil_gateware.chips.acspi16.amplifier import Amplifiers
from nefil_gateware.dsp.pipeline import At, block_ram, saturated, signed
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot

_TAPS = len(spec.SAMPLER_WEIGHTS[0])
_KEPT_BITS = 3
_TICKS_AHEAD = 3
"""How far the stimulus may lead the SPI bus. With the taps, it must fit in the ticks kept."""
_PHASE_BITS = (spec.CYCLES_PER_TICK - 1).bit_length()


class FrontEnd(Module):
    """Emulated time moves on by one conversion, 2 µs, with each ``done``. The ports that it shares
    with ``BackEnd`` are described there.

    Ports
    -----
    ready : out, the stimulus may give another tick.
    busy : out, a tick has conversions left.
    """

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        self.track, self.done, self.present, self.above = (Signal() for _ in range(4))
        self.channel, self.pga = Signal(max=spec.CHANNELS), Signal(max=len(spec.PGA_GAINS_DB))
        self.trial = Signal(spec.ADC_BITS)
        self.ready, self.busy = Signal(), Signal()

        self.submodules.amplifiers = amplifiers = Amplifiers(registers, slot, voltage)
        issued, written, ahead = (Signal(_KEPT_BITS) for _ in range(3))
        conversion = Signal(_PHASE_BITS + _KEPT_BITS)
        phase, tick = conversion[:_PHASE_BITS], conversion[_PHASE_BITS:]
        outputs = block_ram(spec.AMPLIFIER_BITS, 32 << _KEPT_BITS, "amplifier_outputs")
        writer = outputs.get_port(write_capable=True, mode=READ_FIRST)
        reader = outputs.get_port(mode=READ_FIRST)
        self.specials += outputs, writer, reader
        self.comb += [
            writer.adr.eq(Cat(written, amplifiers.channel)),
            writer.dat_w.eq(amplifiers.output.signal),
            writer.we.eq(amplifiers.valid),
            ahead.eq(issued - tick),
            self.present.eq(written != tick),
            self.ready.eq(ahead < _TICKS_AHEAD),
            self.busy.eq(ahead != 0),
        ]
        self.sync += [
            If(slot.valid.signal & slot.first.signal, issued.eq(issued + 1)),
            If(amplifiers.valid & amplifiers.last, written.eq(written + 1)),
            If(self.done, conversion.eq(conversion + 1)),
        ]

        # One multiplier takes the channel's taps, and then the replica's with their signs turned.
        weights = Array(
            C(sign * weight, signed(9))
            for row in spec.SAMPLER_WEIGHTS
            for sign in (1, -1)
            for weight in row
        )
        step, under_way = Signal(max=2 * _TAPS), Signal(2 * _TAPS + 5)
        place, source = Signal(_KEPT_BITS), Signal(max=spec.INPUTS)
        stored, tap, sampled = (Signal(signed(spec.AMPLIFIER_BITS)) for _ in range(3))
        chosen, weight = Signal(signed(9)), Signal(signed(9))
        product, summed = (Signal(signed(spec.AMPLIFIER_BITS + 9)) for _ in range(2))
        whole = Signal(signed(len(summed) - spec.SAMPLER_UNITY_BITS))
        gain, amplified = Signal(17), Signal(signed(2 * spec.AMPLIFIER_BITS))
        held = Signal(signed(len(amplified) - spec.PGA_FRACTION_BITS))
        gains, levels = registers.table("pga_law"), registers.table("dac_levels")
        self.comb += [
            place.eq(tick + step[:-1] + ((1 << _KEPT_BITS) - _TAPS + 1)),
            source.eq(Mux(step[-1], spec.REPLICA, self.channel)),
            reader.adr.eq(Cat(place, source)),
            stored.eq(reader.dat_r),
            whole.eq(summed[spec.SAMPLER_UNITY_BITS :]),
            gains.adr.eq(self.pga),
            levels.adr.eq(self.trial),
            self.above.eq(held >= levels.dat_r),
        ]
        self.sync += [
            If(self.track, under_way.eq(1), step.eq(0), summed.eq(0)).Elif(
                under_way != 0,
                under_way.eq(under_way << 1),
                step.eq(step + 1),
                chosen.eq(weights[Cat(step, phase)]),
                weight.eq(chosen),
                tap.eq(stored),
                product.eq(tap * weight),
                If(under_way[3 : 3 + 2 * _TAPS] != 0, summed.eq(summed + product)),
                sampled.eq(saturated(whole, spec.AMPLIFIER_BITS)),
                gain.eq(gains.dat_r),
                amplified.eq(sampled * gain),
            ),
            held.eq(amplified[spec.PGA_FRACTION_BITS :]),
        ]
