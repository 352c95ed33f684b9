"""The third-order CIC, ÷128, in wrapping two's complement."""

from math import comb

from migen import Array, C, Cat, If, Mux, Replicate, Signal

from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline, signed

_STEPS = spec.STEPS_PER_TICK
_WEIGHT_TOTALS = [comb(_STEPS, order + 1) for order in range(spec.CIC_ORDER)]
_SUM_BITS = [total.bit_length() for total in _WEIGHT_TOTALS]


def _nibble_sums(position: int) -> list[C]:
    """What each value of four decisions adds to the integrators, the three sums side by side."""
    return [
        C(
            sum(
                comb(position + bit, order) << sum(_SUM_BITS[:order])
                for bit in range(4)
                for order in range(spec.CIC_ORDER)
                if value >> bit & 1
            ),
            sum(_SUM_BITS),
        )
        for value in range(16)
    ]


def _narrowed(value: Signal, cut: Signal) -> Cat:
    kept = len(value) - spec.MOST_CIC_CUT - 1
    tops = [value[kept : len(value) - n] for n in range(spec.MOST_CIC_CUT + 1)]
    extended = (Cat(top, Replicate(top[-1], n)) if n else top for n, top in enumerate(tops))
    return Cat(value[:kept], Array(extended)[cut])


class Decimator(Pipeline):
    """The integrators take a slot's 64 steps at once, and end exactly where 64 clocks would leave
    them: a decision that is n steps old has by then added 1, n and n(n−1)/2 to the three.

    Ports
    -----
    valid, channel, last, bits : in, one slot of the modulator.
    cut : in. The words are those of a CIC whose registers are so many bits narrower.
    word_valid, word : out, every second tick, in channel order. ``WORD_BITS`` signed, rounded.
    word_last : out.
    """

    def __init__(self, channels: int, valid: At, channel: At, last: At, bits: At) -> None:
        super().__init__()
        self.cut = Signal(max=spec.MOST_CIC_CUT + 1)
        width = spec.CIC_BITS
        nibbles = self.unpack(bits, [4] * (_STEPS // 4))
        packed = self.total(
            [
                self.reg(Array(_nibble_sums(4 * place)).__getitem__, nibble, shape=sum(_SUM_BITS))
                for place, nibble in enumerate(nibbles)
            ],
            sum(_SUM_BITS),
        )
        # A one counts +1 and a zero −1.
        sums = [
            self.reg(lambda ones, total=total: (ones << 1) - total, field, shape=width)
            for field, total in zip(self.unpack(packed, _SUM_BITS), _WEIGHT_TOTALS, strict=True)
        ]

        valid, channel, last = (
            self.late(each, max(sums[0].clock - 3, 0)) for each in (valid, channel, last)
        )
        stored, store = self.state(
            "cic_integrators", 3 * width, channels, valid, channel, self.fresh(valid, last)
        )
        first, second, third = self.unpack(stored, [width] * 3)
        carried = [
            first,
            self.reg(lambda a, b: b + (a << 6), first, second, shape=width),
            self.reg(lambda b, c: c + (b << 6), second, third, shape=width),
            self.reg(lambda a: (a << 11) - (a << 5), first, shape=width),  # 64 × 63 / 2
        ]
        integrators = [
            self.total([carried[0], sums[0]], width),
            self.total([carried[1], sums[1]], width),
            self.total([carried[2], carried[3], sums[2]], width),
        ]
        store(*integrators)

        second_tick = Signal()
        self.sync += If(valid.signal & last.signal, second_tick.eq(~second_tick))
        sampled = self.wire(lambda v: v & second_tick, valid)
        value = self._combs(channels, sampled, channel, last, integrators[2])
        # Wrapping sums never carry downwards, so narrower registers would hold these low bits.
        value = self.reg(_narrowed, value, self.cut, shape=width)
        # The two newest decisions have yet to reach the third integrator.
        self.word = self._word(value, self.field(bits, spec.CIC_ORDER - 1, 1))
        self.word_valid = self.late(sampled, self.word.clock)
        self.word_last = self.late(last, self.word.clock)

    def _combs(self, channels: int, valid: At, channel: At, last: At, value: At) -> At:
        width = len(value.signal)
        valid, channel, last = (self.late(each, value.clock - 2) for each in (valid, channel, last))
        stored, store = self.state(
            "cic_combs", 3 * width, channels, valid, channel, self.fresh(valid, last)
        )
        inputs = []
        for previous in self.unpack(stored, [width] * 3):
            inputs.append(value)
            value = self.reg(lambda now, before: now - before, value, previous, shape=width)
        store(*inputs)
        return value

    def _word(self, value: At, decision: At) -> At:
        # All ones sum to +2^21, which wraps to the same code as all zeros: a decision tells which.
        width = len(value.signal)
        unwrapped = self.reg(
            lambda v, high: Mux((v == 1 << width - 1) & high, (1 << width - 1) - 1, v),
            value,
            decision,
            shape=signed(width),
        )
        dropped = spec.CIC_BITS - spec.WORD_BITS
        shape = signed(spec.CIC_BITS + 1)
        rounded = self.reg(lambda v: v + (1 << dropped - 1), unwrapped, shape=shape)
        return self.saturate(self.field(rounded, dropped, spec.WORD_BITS + 1, True), spec.WORD_BITS)
