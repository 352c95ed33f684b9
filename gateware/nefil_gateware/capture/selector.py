"""Leaves out the channels that the link is not to carry."""

from migen import Cat, If, Mux, Signal

from nefil_gateware.chip import Words
from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.register_file import TablePort


class Selector(Pipeline):
    """Packs the int16 words that remain into whole words, so a frame must keep an even number.

    Ports
    -----
    given : in, whole frames.
    omits : in, for each word of a frame, a bit for each half that is left out.
    words : out, ``LATENCY`` clocks after the word that completes them.
    """

    LATENCY = 3

    def __init__(self, given: Words, omits: TablePort) -> None:
        super().__init__()
        self.words = words = Words()

        place, following = Signal.like(omits.adr), Signal.like(omits.adr)
        self.comb += place.eq(Mux(given.first, 0, following))
        self.sync += If(given.valid, following.eq(place + 1))
        omitted = self.read(omits, At(place, 0))
        valid, first, data, frame = (
            self.at(At(each, 0), omitted.clock)
            for each in (given.valid, given.first, given.data, given.frame)
        )

        low, high, (no_low, no_high) = data[:16], data[16:], omitted.signal
        half, holding, unopened = Signal(16), Signal(), Signal()
        # A frame that was cut short may leave a half behind, which must not get into the next.
        waits, opens = holding & ~first, unopened | first
        completes = Mux(waits, ~(no_low & no_high), ~(no_low | no_high))
        self.sync += [
            words.valid.eq(0),
            If(
                valid,
                If(first, words.frame.eq(frame)),
                words.valid.eq(completes),
                words.first.eq(opens),
                words.data.eq(Mux(waits, Cat(half, Mux(no_low, high, low)), data)),
                unopened.eq(opens & ~completes),
                holding.eq(waits ^ no_low ^ no_high),
                If(~no_high, half.eq(high)).Elif(~no_low, half.eq(low)),
            ),
        ]
