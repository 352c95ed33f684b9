"""From the replies to frames of words, in the order of the channels."""

from collections.abc import Sequence

from migen import READ_FIRST, Cat, If, Module, Mux, Signal

from nefil_gateware.chip import Words
from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.commands import Decoded
from nefil_gateware.dsp.pipeline import block_ram
from nefil_gateware.register_file import RegisterFile


class Capture(Module):
    """It only listens, so it serves either master. A frame goes out after its 32nd reply, or as the
    next scan's first comes. An amplifier that the master left out reads 0 V.

    Ports
    -----
    word : in, a pulse as a word ends.
    heard, answered : in, with it: each core's reply, and the command that it answers.
    zero : in, the word for 0 V.
    first : out, from the next clock: the first core's reply.
    partial, delivered : out, pulses: a scan ended short, and a frame has gone out.
    """

    def __init__(
        self, registers: RegisterFile, words: Words, heard: Sequence[Signal], answered: Decoded
    ) -> None:
        self.word, self.zero = Signal(), Signal(spec.WORD_BITS)
        self.partial, self.delivered = Signal(), Signal()

        cores = len(heard)
        index = Signal(max=cores * spec.AMPLIFIERS)
        replies = block_ram(spec.WORD_BITS + 1, 2 << len(index), "scans")
        writer = replies.get_port(write_capable=True, mode=READ_FIRST)
        reader = replies.get_port(mode=READ_FIRST)
        self.specials += replies, writer, reader

        queue, channel = Signal(spec.WORD_BITS * cores), Signal(5)
        core, storing, closing, is_open = Signal(max=cores + 1), Signal(), Signal(), Signal()
        closed, fetched, going, pair = Signal(2), Signal(), Signal(), Signal(len(index) - 1)
        self.first = queue[: spec.WORD_BITS]
        self.comb += self.partial.eq(self.word & answered.starts & is_open)
        self.sync += [
            If(self.partial, closed.eq(closed + 1), is_open.eq(0)),
            If(
                storing,
                queue.eq(queue[spec.WORD_BITS :] if cores > 1 else queue),
                core.eq(core + 1),
                If(core == cores - 1, storing.eq(0)),
                If((core == cores - 1) & closing, closed.eq(closed + 1), is_open.eq(0)),
            ),
            If(
                self.word,
                queue.eq(Cat(*heard)),
                channel.eq(answered.channel),
                core.eq(0),
                closing.eq(answered.completes),
                If(answered.amplifier & ~answered.late, storing.eq(1), is_open.eq(1)),
            ),
        ]

        # Each entry is read in one clock and wiped in the next, while no reply needs the port.
        place = Cat(channel, core)[: len(index)]
        self.comb += [
            reader.adr.eq(Cat(index, words.frame[0])),
            writer.adr.eq(Mux(storing, Cat(place, closed[0]), reader.adr)),
            writer.dat_w.eq(Cat(self.first, storing)),
            writer.we.eq(storing | fetched),
            pair.eq(index[1:]),
            going.eq((closed != words.frame[:2]) & ~self.delivered),
        ]
        self.sync += [
            words.valid.eq(0),
            self.delivered.eq(0),
            If(self.delivered, words.frame.eq(words.frame + 1)),
            If(~fetched, fetched.eq(going)).Elif(
                ~storing,
                fetched.eq(0),
                index.eq(index + 1),
                words.data.eq(Cat(words.data[16:], Mux(reader.dat_r[-1], reader.dat_r, self.zero))),
                words.valid.eq(index[0] & (pair < registers["link_words"])),
                words.first.eq(pair == 0),
                If(index == cores * spec.AMPLIFIERS - 1, index.eq(0), self.delivered.eq(1)),
            ),
        ]
