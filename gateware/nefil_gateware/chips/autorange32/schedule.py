"""The back-end's counters: which channel a code belongs to, and what is due for it."""

from collections.abc import Callable, Mapping, Sequence

from migen import If, Module, Mux, Signal

from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp.pipeline import At, Pipeline


class Schedule(Module):
    """Every output speaks of the code that ``valid`` marks.

    Ports
    -----
    channel : out.
    dumps : out, the decimator gives a word.
    closes : out, that word ends a window of the servo.
    search_bits : out, 4, the bits that the search has yet to decide.
    """

    def __init__(self, valid: Signal, controls: Mapping[str, Signal]) -> None:
        channel, phase = Signal(max=spec.CHANNELS), Signal(max=spec.DECIMATION)
        words, search_bits = Signal.like(controls["servo_window"]), Signal(4)
        dumps, closes, fresh = Signal(), Signal(), Signal(reset=1)
        self.valid, self.channel, self._fresh = At(valid, 0), At(channel, 0), At(fresh, 0)
        self.dumps, self.closes = At(dumps, 0), At(closes, 0)
        self.search_bits = At(search_bits, 0)

        self.comb += [
            dumps.eq(phase == spec.DECIMATION - 1),
            closes.eq(dumps & (words == controls["servo_window"])),
        ]
        self.sync += If(valid, channel.eq(channel + 1))
        self.sync += If(
            valid & (channel == spec.CHANNELS - 1),
            fresh.eq(0),
            phase.eq(phase + 1),
            If(
                ~controls["loops_run"],
                words.eq(0),
                search_bits.eq(Mux(controls["servo"] == spec.Servo.SEARCH.value, spec.DAC_BITS, 0)),
            )
            .Elif(closes, words.eq(0), If(search_bits != 0, search_bits.eq(search_bits - 1)))
            .Elif(dumps, words.eq(words + 1)),
        )

    def state(
        self, pipeline: Pipeline, name: str, widths: Sequence[int], clock: int = 2
    ) -> tuple[list[At], Callable[..., int]]:
        """Signed fields of the channel's own, ready at ``clock``, and the way to store them."""
        marks = (pipeline.late(each, clock - 2) for each in (self.valid, self.channel, self._fresh))
        stored, store = pipeline.state(name, sum(widths), spec.CHANNELS, *marks)
        return pipeline.unpack(stored, widths, is_signed=True), store
