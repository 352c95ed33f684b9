"""The demultiplexer: from the pins to frames of words. It sees nothing else of the chip."""

from migen import Cat, If, Module, Mux, Replicate, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.rapidmux32 import spec


class Capture(Module):
    """A frame that lacks beats is left short, and counted.

    Ports
    -----
    strobe, first, data : in.
    ratio : in, 6. If it is odd, a word of zeros makes the frame even.
    saturated : out, 32, a bit for each channel that was ever flagged.
    broken : out, 32, frames.
    """

    LATENCY = 3

    def __init__(self, words: Words) -> None:
        self.strobe, self.first, self.data = Signal(), Signal(), Signal(spec.DATA_PINS)
        self.ratio, self.saturated, self.broken = Signal(6), Signal(spec.CHANNELS), Signal(32)

        fields = {name: Signal(bits, name=name) for name, bits in spec.BEATS.items()}
        earlier, beats, started = Signal(spec.DATA_PINS), Signal(8), Signal()
        second, slots, pad = beats[0], beats[1:], Signal()
        lane = Signal(spec.CHANNELS)
        result = fields["result"]
        sample = Cat(result, Replicate(result[-1], 16 - spec.ADC_BITS))
        self.comb += Cat(*fields.values()).eq(Cat(earlier, self.data))
        self.sync += [
            words.valid.eq(pad),
            words.first.eq(0),
            If(pad, words.data.eq(0)),
            pad.eq(0),
            If(self.strobe, earlier.eq(self.data)),
            If(
                self.strobe & self.first,
                If(started & (beats != Cat(0, self.ratio)), self.broken.eq(self.broken + 1)),
                words.frame.eq(Mux(started, words.frame + 1, 0)),
                started.eq(1),
                beats.eq(1),
                lane.eq(1),
            ).Elif(
                self.strobe & started & (slots <= self.ratio),
                beats.eq(beats + 1),
                If(
                    second & (slots != self.ratio),
                    words.valid.eq(1),
                    words.first.eq(slots == 0),
                    words.data.eq(Cat(sample, *(fields[name] for name in spec.STATUS))),
                    pad.eq(self.ratio[0] & (slots[1:] == self.ratio[1:])),
                    lane.eq(lane << 1),
                    If(fields["saturated"], self.saturated.eq(self.saturated | lane)),
                ),
            ),
        ]
