"""The queue of replay words between the link and the stimulus."""

from migen import READ_FIRST, If, Module, Signal

from nefil_gateware.dsp.pipeline import block_ram


class Feed(Module):
    """A FIFO whose counts run on modulo 2^32, so that the host can use them as credit.

    Ports
    -----
    push, push_word : in. Push only while ``accepted`` is short of ``limit``.
    accepted, limit : out, 32: words taken in so far, and how many there is room for in all.
    claim : in, how many words are hereby promised to the reader.
    level : out, words waiting and not yet promised. It lags by a clock.
    word : out, the oldest word, one clock late.
    pop : in.
    """

    def __init__(self, depth: int) -> None:
        self.push, self.push_word = Signal(), Signal(32)
        self.accepted, self.limit = Signal(32), Signal(32, reset=depth)
        self.level = Signal(max=depth + 1)
        self.claim, self.pop = Signal.like(self.level), Signal()
        claimed = Signal.like(self.level)

        memory = block_ram(32, depth, "feed")
        writer = memory.get_port(write_capable=True, mode=READ_FIRST)
        reader = memory.get_port(mode=READ_FIRST)
        self.specials += memory, writer, reader
        self.word = reader.dat_r
        self.comb += [
            writer.adr.eq(self.accepted),
            writer.dat_w.eq(self.push_word),
            writer.we.eq(self.push),
            reader.adr.eq(self.limit),
        ]
        self.sync += [
            If(self.push, self.accepted.eq(self.accepted + 1)),
            If(self.pop, self.limit.eq(self.limit + 1)),
            claimed.eq(claimed + self.claim),
            self.level.eq(self.accepted - claimed),
        ]
