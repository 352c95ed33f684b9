"""A slot's eight conversions, gathered for the stages that work once a slot."""

from migen import If, Module, Mux, Signal

from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp.pipeline import At, signed

HOLD_CLOCKS = spec.SAMPLES_PER_SLOT
"""What is gathered holds for this long at least, so it needs no delay line until then."""


class Gather(Module):
    """The outputs change on the clock after ``ends``, which is clock 0 of ``done``.

    Ports
    -----
    valid : in, the other inputs hold a conversion: ``raw``, de-chopped ``sample``, ``rail``.
    place : out, 3, the next conversion's place in its slot.
    channel : out, 4, its channel.
    ends : out, ``valid`` marks a slot's last conversion.
    done : out, a pulse.
    samples : out, all eight.
    raw_sum, sample_sum : out, 14 signed.
    clipped : out, one of them lay at a rail.
    closing_sum : out, with ``ends``: what ``raw_sum`` is about to be.
    """

    def __init__(self, valid: Signal, raw: Signal, sample: Signal, rail: Signal) -> None:
        self.place, self.channel = Signal(max=spec.SAMPLES_PER_SLOT), Signal(max=spec.CHANNELS)
        self.ends, self.done = Signal(), At(Signal(), 0)
        self.samples = [Signal.like(sample) for _ in range(spec.SAMPLES_PER_SLOT)]
        self.raw_sum, self.sample_sum = Signal(signed(14)), Signal(signed(14))
        self.clipped = Signal()

        earlier = [Signal.like(sample) for _ in self.samples[1:]]
        totals = (self.raw_sum, self.sample_sum, self.clipped)
        raws, samples, rails = running = [Signal.like(each) for each in totals]
        grown = (raws + raw, samples + sample, rails | rail)
        self.closing_sum = grown[0]
        self.comb += self.ends.eq(valid & (self.place == spec.SAMPLES_PER_SLOT - 1))
        self.sync += [
            self.done.signal.eq(self.ends),
            If(
                valid,
                self.place.eq(self.place + 1),
                *(old.eq(new) for old, new in zip(earlier, [*earlier[1:], sample], strict=True)),
                *(r.eq(Mux(self.ends, 0, g)) for r, g in zip(running, grown, strict=True)),
            ),
            If(
                self.ends,
                self.channel.eq(self.channel + 1),
                *(kept.eq(new) for kept, new in zip(self.samples, [*earlier, sample], strict=True)),
                *(total.eq(g) for total, g in zip(totals, grown, strict=True)),
            ),
        ]


class InTurn(Module):
    """Two lanes' slots in the order in which they end, with the outputs of one ``Gather``."""

    def __init__(self, even: Gather, odd: Gather) -> None:
        self.submodules.even, self.submodules.odd = even, odd
        self.channel, self.ends, self.done = Signal.like(even.channel), Signal(), At(Signal(), 0)
        self.comb += self.ends.eq(even.ends | odd.ends)
        self.sync += [
            self.done.signal.eq(self.ends),
            If(self.ends, self.channel.eq(self.channel + 1)),
        ]
        self.closing_sum = Mux(self.channel[0], odd.closing_sum, even.closing_sum)
        self.samples = [self._latest(*pair) for pair in zip(even.samples, odd.samples, strict=True)]
        self.raw_sum = self._latest(even.raw_sum, odd.raw_sum)
        self.sample_sum = self._latest(even.sample_sum, odd.sample_sum)
        self.clipped = self._latest(even.clipped, odd.clipped)

    def _latest(self, even: Signal, odd: Signal) -> Signal:
        latest = Signal.like(even)
        self.comb += latest.eq(Mux(self.channel[0], even, odd))
        return latest
