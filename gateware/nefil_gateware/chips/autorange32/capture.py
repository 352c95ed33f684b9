"""From the serial port to frames of words. It sees the chip's pins and nothing else of it."""

from collections.abc import Sequence

from migen import Cat, If, Module, Mux, Signal

from nefil_gateware.capture.word_port import WordCapture
from nefil_gateware.chip import Words
from nefil_gateware.chips.autorange32 import spec


class Capture(Module):
    """Ports
    -----
    strobe, frame, lines : in.
    packed : in. A record becomes one word of ``spec.PACKED``, which halves Mode-2's traffic.
    locked, faults : out, as ``WordCapture``'s.
    """

    def __init__(
        self, strobe: Signal, frame: Signal, lines: Sequence[Signal], packed: Signal, words: Words
    ) -> None:
        whole = Words()
        self.submodules.port = port = WordCapture(strobe, frame, lines, spec.CHANNELS, whole)
        self.locked, self.faults, self.latency = port.locked, port.faults, port.latency + 1

        # When a record's second word comes, its first still stands in ``words.data``.
        fields = {
            "code": words.data,
            "search_bits": whole.data,
            "servo_code": whole.data[spec.CODE_SHIFT :],
            "dac_code": words.data[16 + spec.CODE_SHIFT :],
        }
        record = Cat(*(fields[name][:bits] for name, bits in spec.PACKED.items()))
        second, joins = Signal(), Signal()
        self.comb += joins.eq(packed & second)
        self.sync += [
            words.valid.eq(whole.valid & (second | ~packed)),
            If(
                whole.valid,
                second.eq(~second),
                words.data.eq(Mux(joins, record, whole.data)),
                words.frame.eq(whole.frame),
                If(~joins, words.first.eq(whole.first)),
            ),
        ]
