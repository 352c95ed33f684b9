"""The front end's noise, drawn at the converter's rate."""

from migen import Cat, If, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp import tables
from nefil_gateware.dsp.pipeline import At, Pipeline, signed
from nefil_gateware.dsp.random import gaussian, uniform_pair
from nefil_gateware.register_file import RegisterFile

_VOLTAGE = signed(26)


class Noise(Pipeline):
    """Ports
    -----
    valid : in, a conversion.
    count : in, the conversions before it: 8 to a slot, 128 to a frame.
    amplifier : out, white and 1/f noise behind the chopper. One filter serves every channel.
    wander : out, the channel's own slow noise in front of the chopper.
    """

    def __init__(self, registers: RegisterFile, valid: At, count: At) -> None:
        super().__init__(registers["amplifier_noise_on"])
        index, frame = self.unpack(count, [7, len(count.signal) - 7])
        first, second = uniform_pair(self, registers["seed"], spec.NOISE_STREAM, frame, index)
        noises = {"white": gaussian(self, first), "pink": self._pink(valid, gaussian(self, second))}
        self.amplifier = self.total(
            [
                self.multiply(noise, registers[f"amplifier_{color}"], tables.GAUSSIAN_SIGMA_BITS)
                for color, noise in noises.items()
            ],
            _VOLTAGE,
        )
        # The lowest bits of a draw move its normal variate by a few thousandths of σ.
        byte = self.reg(lambda a, b: Cat(a[:4], b[:4]), first, second, shape=8)
        slow = self._wander(valid, self.late(index, byte.clock - 2), byte)
        self.wander = self.multiply(slow, registers["wander"], spec.WANDER_SHIFT)

    def _pink(self, valid: At, white: At) -> At:
        """The poles of ``dsp.noise.pink``, with one state for all conversions. The chopper looks at
        half the rate, so the direct path has two taps, 9/8 and 3/8, which keep 1/f up to there."""
        terms = []
        for pole in range(1, tables.PINK_POLES + 1):
            state, rounded = Signal(signed(17 + pole)), Signal(signed(18 + pole))
            self.comb += rounded.eq(state + (1 << 2 * pole - 1))
            self.clocked(
                If(
                    self.at(valid, white.clock),
                    state.eq(state + white.signal - (rounded >> 2 * pole)),
                )
            )
            terms.append(self.field(At(state, white.clock + 1), pole, 17, is_signed=True))
        before = Signal.like(white.signal)
        self.clocked(If(self.at(valid, white.clock), before.eq(white.signal)))
        taps = self.reg(lambda w: w + before + (before << 1), white, shape=signed(18))
        direct = self.reg(lambda w, t: w + (t >> 3), white, taps, shape=signed(17))
        summed = self.total([*terms, terms[-1], direct], signed(20))
        return self.field(summed, tables.PINK_SHIFT, 18, is_signed=True)

    def _wander(self, valid: At, index: At, byte: At) -> At:
        """A low-pass of uniform noise, which steps with a slot's first conversion."""
        begins = self.wire(lambda v, i: v & (i[:3] == 0), valid, index, shape=1)
        channel = self.field(index, 3, 4)
        last = self.wire(lambda c: c == spec.CHANNELS - 1, channel, shape=1)
        fresh = self.fresh(begins, last)
        stored, store = self.state("wander", 18, spec.CHANNELS, begins, channel, fresh)
        before = self.field(stored, 0, 18, is_signed=True)
        half = 1 << spec.WANDER_POLE_BITS - 1
        rounded = self.reg(lambda s: s + half, before, shape=signed(18))
        fed = self.reg(lambda s, b: s + Cat(0, b) - 255, before, byte, shape=signed(18))
        after = self.reg(
            lambda f, r: f - (r >> spec.WANDER_POLE_BITS), fed, rounded, shape=signed(18)
        )
        store(after)
        held = Signal(signed(18))
        self.clocked(held.eq(Mux(self.at(begins, after.clock), after.signal, held)))
        return At(held, after.clock + 1)
