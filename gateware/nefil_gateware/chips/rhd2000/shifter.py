"""The SPI slave's shift registers, and their way into the SoC's clock."""

from collections.abc import Callable, Sequence
from typing import Any

from migen import Array, Cat, ClockDomain, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000.master import Master
from nefil_gateware.chips.rhd2000.spec import WORD_BITS

_COUNT_BITS = WORD_BITS.bit_length()


def _flops(name: str, bits: int = 1) -> Signal:
    return Signal(bits, name=name, reset_less=True)


class Shifter(Module):
    """Flip-flops on SCLK's rise, on its fall and on CS's rise. None of them needs a reset.

    Each MISO is the XOR of two flip-flops on different edges, each of which stores its bit XOR the
    other. So it follows an edge through one gate, with no glitch, and SCLK is never data.

    All that crosses to the SoC's clock does so as CS rises, and then holds for a whole word.

    Ports
    -----
    replies : in, 16 a core. They are taken as CS rises, and go out in the next word.
    miso : out, a wire a chip.
    ended : out, changes as CS rises.
    command, whole, empty : out, what that word held, and whether it had 16 clocks or none.
    """

    _on_rise: Callable[..., None]
    _on_fall: Callable[..., None]
    _on_end: Callable[..., None]

    def __init__(self, mosi: Signal, replies: Sequence[Signal], cores: int) -> None:
        self.miso, self._cores = Signal(len(replies) // cores), cores
        self.ended, self.whole, self.empty = _flops("ended"), _flops("whole"), _flops("empty")
        self.command = _flops("command", WORD_BITS)

        # Until a word's first rise, ``opened`` and ``seen`` differ. That stands in for a reset.
        opened, seen = Signal(name="opened", reset=1, reset_less=True), _flops("seen")
        count, heard = _flops("count", _COUNT_BITS), _flops("heard", WORD_BITS)
        self._rises = rises = Signal(_COUNT_BITS)
        self.comb += rises.eq(Mux(opened == seen, count, 0))
        self._on_rise(
            seen.eq(opened),
            If(rises != (1 << _COUNT_BITS) - 1, count.eq(rises + 1)),
            heard.eq(Cat(mosi, heard)),
        )
        self._on_end(
            opened.eq(~seen),
            self.ended.eq(~self.ended),
            self.command.eq(heard),
            self.whole.eq(rises == WORD_BITS),
            self.empty.eq(rises == 0),
        )
        loaded = [_flops("loaded", WORD_BITS) for _ in replies]
        self._on_end(If(rises == WORD_BITS, Cat(*loaded).eq(Cat(*replies))))

        def bit(word: Signal, rises_ago: int) -> Any:
            return Array(word[(-1 - n + rises_ago) % WORD_BITS] for n in range(WORD_BITS))[
                rises[:-1]
            ]

        for chip in range(len(self.miso)):
            fallen, other = _flops("fallen"), _flops("other")
            self.comb += self.miso[chip].eq(fallen ^ other)
            if cores == 1:
                top = Mux(rises == WORD_BITS, replies[chip][-1], loaded[chip][-1])
                self._on_end(other.eq(top ^ fallen))
                self._on_fall(fallen.eq(bit(loaded[chip], 0) ^ other))
            else:
                self._on_rise(other.eq(bit(loaded[2 * chip], 0) ^ fallen))
                self._on_fall(fallen.eq(bit(loaded[2 * chip + 1], 1) ^ other))

    def beat(self) -> Signal:
        """Which of a word's bits MISO shows, from 0."""
        counted, ended, falls = _flops("counted", _COUNT_BITS), _flops("ended"), Signal(_COUNT_BITS)
        beat = Signal(max=WORD_BITS * self._cores)
        self._on_fall(counted.eq(self._rises), ended.eq(self.ended))
        self.comb += [
            falls.eq(Mux((ended == self.ended) & (self._rises != 0), counted, 0)),
            beat.eq(falls if self._cores == 1 else falls + self._rises - 1),
        ]
        return beat


class OutsideShifter(Shifter):
    """The pins themselves are its clocks, so SCLK may be nearly as fast as the SoC's clock."""

    def __init__(
        self, cs_n: Signal, sclk: Signal, mosi: Signal, replies: Sequence[Signal], cores: int
    ) -> None:
        self._cs_n = cs_n
        self.clock_domains.cd_sclk_rise = rise = ClockDomain("sclk_rise", reset_less=True)
        self.clock_domains.cd_sclk_fall = fall = ClockDomain("sclk_fall", reset_less=True)
        self.clock_domains.cd_cs_rise = end = ClockDomain("cs_rise", reset_less=True)
        self.comb += [rise.clk.eq(sclk), fall.clk.eq(~sclk), end.clk.eq(cs_n)]
        super().__init__(mosi, replies, cores)

    def _on_rise(self, *statements: Any) -> None:
        self.sync.sclk_rise += If(~self._cs_n, *statements)

    def _on_fall(self, *statements: Any) -> None:
        self.sync.sclk_fall += If(~self._cs_n, *statements)

    def _on_end(self, *statements: Any) -> None:
        self.sync.cs_rise += statements


class OwnShifter(Shifter):
    """The same for the SoC's master, on the SoC's clock. With one for each master, no multiplexer
    stands between the SCLK pin and its flip-flops."""

    def __init__(self, master: Master, replies: Sequence[Signal], cores: int) -> None:
        self._master = master
        super().__init__(master.mosi, replies, cores)

    def _on_rise(self, *statements: Any) -> None:
        self.sync += If(self._master.rising, *statements)

    def _on_fall(self, *statements: Any) -> None:
        self.sync += If(self._master.falling, *statements)

    def _on_end(self, *statements: Any) -> None:
        self.sync += If(self._master.ending, *statements)


class Words(Module):
    """The words of whichever master has the bus, on the SoC's clock.

    Ports
    -----
    whole, broken : out, a pulse as a word ends.
    command : out, with ``whole``.
    """

    LATENCY = 3

    def __init__(self, own: Shifter, outer: Shifter, outside: Signal) -> None:
        self.whole, self.broken, self.command = Signal(), Signal(), Signal(WORD_BITS)

        caught, was = _flops("synchroniser", self.LATENCY), _flops("was")
        ends, sound, empty, begun = (Signal() for _ in range(4))
        self.sync += [
            caught.eq(Cat(outer.ended, caught)),
            was.eq(own.ended),
            begun.eq(outside & (begun | self.whole)),
        ]
        self.comb += [
            ends.eq(Mux(outside, caught[-1] != caught[-2], was != own.ended)),
            sound.eq(Mux(outside, outer.whole, own.whole)),
            self.command.eq(Mux(outside, outer.command, own.command)),
            self.whole.eq(ends & sound),
            # CS rises once as a master is plugged in, or comes out of its reset.
            empty.eq(outer.empty & ~begun),
            self.broken.eq(ends & ~sound & ~empty),
        ]
