"""From the SPI bus to frames of words. It sees the chip's pins and nothing else of it."""

from functools import reduce
from operator import xor

from migen import Cat, If, Module, Replicate, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.acspi16 import spec


class Capture(Module):
    """It only listens, so it serves either master. A bad reply ends its frame, and frames take
    their numbers from the chip's count of scans, so the later ones stay true.

    Ports
    -----
    cs_n, sclk, miso : in.
    pga : in, 3, the code that the results should have been taken with.
    results, early_cycles, bad_replies, wrong_gains : out, 32, counts.
    """

    LATENCY = 3

    def __init__(self, words: Words) -> None:
        self.cs_n, self.sclk, self.miso = Signal(), Signal(), Signal()
        self.pga = Signal(spec.REPLY["pga"])
        self.results, self.early_cycles = Signal(32), Signal(32)
        self.bad_replies, self.wrong_gains = Signal(32), Signal(32)

        fields = {name: Signal(bits, name=name) for name, bits in spec.REPLY.items()}
        reply, count = Signal(spec.SCLKS_PER_CYCLE), Signal(max=spec.SCLKS_PER_CYCLE)
        was_high, whole, judged, sound = Signal(), Signal(), Signal(), Signal()
        channel, result = fields["channel"], fields["result"]
        following, scans_on = Signal.like(channel), Signal.like(fields["scan"])
        sample = Cat(result[:-1], Replicate(~result[-1], 17 - spec.ADC_BITS))
        self.comb += scans_on.eq(fields["scan"] - words.frame[: len(scans_on)])
        self.sync += [
            was_high.eq(self.sclk),
            whole.eq(0),
            If(self.cs_n, count.eq(0)).Elif(
                self.sclk & ~was_high,
                reply.eq(Cat(self.miso, reply)),
                count.eq(count + 1),
                whole.eq(count == spec.SCLKS_PER_CYCLE - 1),
            ),
            judged.eq(whole),
            If(
                whole,
                Cat(*fields.values()).eq(reply),
                sound.eq(reduce(xor, reply) & (reply[-spec.REPLY["sync"] :] == spec.SYNC)),
            ),
            words.valid.eq(0),
            If(
                judged,
                If(~sound, self.bad_replies.eq(self.bad_replies + 1), following.eq(0))
                .Elif(~fields["present"], self.early_cycles.eq(self.early_cycles + 1))
                .Elif(
                    (channel == following) | (channel == 0),
                    following.eq(channel + 1),
                    self.results.eq(self.results + 1),
                    If(fields["pga"] != self.pga, self.wrong_gains.eq(self.wrong_gains + 1)),
                    If(channel == 0, words.frame.eq(words.frame + scans_on)),
                    words.data.eq(Cat(words.data[16:], sample)),
                    words.valid.eq(channel[0]),
                    words.first.eq(channel == 1),
                )
                .Elif(following != 0, self.bad_replies.eq(self.bad_replies + 1), following.eq(0)),
            ),
        ]
