"""What the amplifier sees in each slot: one electrode, over that slot's own window."""

from migen import Array, C, Cat, Mux, Signal

from nefil_gateware.chips.rapidmux32 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.random import uniform_pair
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.stimulus.spec import VOLTAGE_BITS

_SUM_BITS = VOLTAGE_BITS + 2


class Multiplexer(Pipeline):
    """A frame's slots all come in its second tick. Each one's weights place it in time.

    Ports
    -----
    voltage : in, at the electrode.
    valid : out, a slot of the chip. The stimulus may run one channel more than the chip has.
    signal : out, the electrode's voltage over the window.
    noise : out, what the window leaves of the amplifier's and the electrode's wide-band noise.
    """

    def __init__(self, registers: RegisterFile, slot: Slot, voltage: At) -> None:
        super().__init__()
        second = self.field(slot.tick, 0, 1)
        self.valid = self.reg(
            lambda v, s, c, ratio: v & s & (c < ratio),
            slot.valid,
            second,
            slot.channel,
            registers["ratio"],
        )
        self.signal = self._windowed(registers, slot, second, voltage)
        self.noise = self._noise(registers, slot)

    def _windowed(self, registers: RegisterFile, slot: Slot, second: At, voltage: At) -> At:
        """A tick adds to the sums of this frame and of the next three."""
        count, shape = spec.WINDOW_TAPS // 2, signed(_SUM_BITS)
        address = self.wire(Cat, self.late(second, voltage.clock - 2), slot.channel)
        terms = [
            self.multiply(
                voltage,
                self.read(registers.table(f"window_taps{n}"), address),
                spec.WINDOW_UNITY_BITS,
            )
            for n in range(count)
        ]
        valid, channel, last = (
            self.late(each, terms[0].clock - 3) for each in (slot.valid, slot.channel, slot.last)
        )
        stored, store = self.state(
            "window_sums", count * _SUM_BITS, slot.channels, valid, channel, self.fresh(valid, last)
        )
        moved = self.reg(lambda s, go_on: Mux(go_on, s, s[_SUM_BITS:]), stored, second)
        before = self.unpack(moved, [_SUM_BITS] * count, is_signed=True)
        sums = [self.total(pair, shape) for pair in zip(before, terms, strict=True)]
        store(*sums)
        return sums[0]

    def _noise(self, registers: RegisterFile, slot: Slot) -> At:
        """White noise, a step at a time, into an integrator that may leak."""
        words = uniform_pair(self, registers["seed"], spec.NOISE_STREAM, slot.tick, slot.channel)
        nibbles = [
            each for word in words for each in self.unpack(word, [4] * (len(word.signal) // 4))
        ]
        draws, shape = (
            Array(C(each, signed(13)) for each in spec.NOISE_DRAWS),
            signed(spec.NOISE_SUM_BITS),
        )
        summed = At(Signal(shape), nibbles[0].clock + 1)
        for nibble in nibbles:
            draw = self.reg(
                draws.__getitem__, self.late(nibble, summed.clock - 1), shape=signed(13)
            )
            summed = self.reg(
                lambda s, d, leaks: s + d - Mux(leaks, s >> spec.NOISE_LEAK_SHIFT, 0),
                summed,
                draw,
                registers["voltage_sampling"],
                shape=shape,
            )
        level = self.read(registers.table("slot_noise"), self.late(slot.channel, summed.clock - 2))
        return self.multiply(level, summed, spec.NOISE_UNITY_BITS)
