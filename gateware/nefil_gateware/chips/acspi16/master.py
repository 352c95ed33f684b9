"""The SoC's own SPI master."""

from migen import Cat, If, Module, Signal

from nefil_gateware.chips.acspi16 import spec


class Master(Module):
    """Mode 0, with SCLK at half the clock. Every cycle writes the gain.

    Ports
    -----
    due : in, a cycle may start.
    pga : in, 3.
    cs_n, sclk, mosi : out.
    """

    def __init__(self) -> None:
        self.due, self.pga = Signal(), Signal(spec.REPLY["pga"])
        self.cs_n, self.sclk, self.mosi = Signal(reset=1), Signal(), Signal()

        command, count = Signal(spec.COMMAND_BITS), Signal(max=spec.SCLKS_PER_CYCLE)
        self.comb += self.mosi.eq(command[-1])
        self.sync += If(
            self.cs_n, If(self.due, self.cs_n.eq(0), command.eq(Cat(self.pga, 1)))
        ).Else(
            self.sclk.eq(~self.sclk),
            If(
                self.sclk,
                command.eq(command << 1),
                count.eq(count + 1),
                self.cs_n.eq(count == spec.SCLKS_PER_CYCLE - 1),
            ),
        )
