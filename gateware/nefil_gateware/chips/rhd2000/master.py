"""The SoC's own SPI master."""

from migen import Cat, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.register_file import RegisterFile

_LAST_LOW = 2 * spec.WORD_BITS


class Master(Module):
    """Mode 0, with SCLK at half the clock. It sends the table's set-up, and then scans: 32 CONVERTs
    and the table's next three. The first scan resets the DSP filters.

    Ports
    -----
    due : in, a scan may start.
    miso : in, a wire a chip.
    cs_n, sclk, mosi : out.
    rising, falling, ending : out, SCLK or CS moves with this clock.
    heard : out, 16 a core, whole from CS's rise until the next word.
    """

    def __init__(self, registers: RegisterFile, chips: int, cores: int) -> None:
        self.due, self.miso = Signal(), Signal(chips)
        self.cs_n, self.sclk, self.mosi = Signal(reset=1), Signal(), Signal()
        self.rising, self.falling, self.ending = Signal(), Signal(), Signal()
        self.heard = [Signal(spec.WORD_BITS, name="heard") for _ in range(chips * cores)]

        table, command = registers.table("commands"), Signal(spec.WORD_BITS)
        clock = Signal(max=spec.CLOCKS_PER_WORD, reset=spec.CLOCKS_PER_WORD - 1)
        word, place = Signal(max=spec.SCAN_WORDS), Signal(max=spec.COMMAND_WORDS)
        scanning, first, listed = Signal(), Signal(reset=1), Signal()
        self.comb += [
            self.mosi.eq(command[-1]),
            self.rising.eq((clock < _LAST_LOW) & ~clock[0]),
            self.falling.eq(self.sclk),
            self.ending.eq(clock == _LAST_LOW),
            table.adr.eq(place),
            listed.eq(~scanning | (word >= spec.AMPLIFIERS)),
        ]
        self.sync += [
            self.sclk.eq(self.rising),
            If(self.falling, command.eq(command << 1)),
            If(self.ending, self.cs_n.eq(1)),
            If(clock != spec.CLOCKS_PER_WORD - 1, clock.eq(clock + 1)).Elif(
                self.due | (word != 0),
                clock.eq(0),
                self.cs_n.eq(0),
                command.eq(Mux(listed, table.dat_r, word << 8 | first)),
                If(
                    listed,
                    place.eq(Mux(place == spec.COMMAND_WORDS - 1, spec.SETUP_WORDS, place + 1)),
                ),
                If(place == spec.SETUP_WORDS - 1, scanning.eq(1)),
                If(scanning, word.eq(word + 1)),
                If(word == spec.SCAN_WORDS - 1, word.eq(0), first.eq(0)),
            ),
        ]
        edges = [self.rising] if cores == 1 else [self.falling, self.rising | self.ending]
        for core, heard in enumerate(self.heard):
            self.sync += If(edges[core % cores], heard.eq(Cat(self.miso[core // cores], heard)))
