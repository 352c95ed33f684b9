"""The chip's digital logic: the SPI slave, the multiplexer's counter and the SAR's register."""

from migen import C, Case, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.acspi16 import spec

FIRST_DECISION = 10
"""The SCLK, from 0, that takes the top bit. The result is latched by the one after the last."""
_LAST_SCLK = spec.SCLKS_PER_CYCLE - 1


class BackEnd(Module):
    """An SPI slave in mode 0. A cycle converts one channel and returns its result.

    It samples its pins, so each level of SCLK must last a clock or more. CS may stay low from one
    cycle to the next. If CS rises early, the next cycle converts the same sample again.

    Ports
    -----
    cs_n, sclk, mosi : in.
    miso : out. It changes a clock after SCLK rises.
    cuts : out, 32, cycles that were cut short.

    To the front end:

    present : in, there is a sample to convert. Without one a cycle changes nothing but the gain.
    track : out, a pulse that samples ``channel``. ``above`` holds from 16 clocks later.
    channel : out, 4, the multiplexer's position.
    pga : out, 3. It may change until 8 clocks after ``track``.
    trial : out, 10, the capacitor array's switches, in offset binary.
    above : in, one clock later: the sample is at least the array's level.
    done : out, a pulse: the sample has been delivered.
    """

    def __init__(self) -> None:
        self.cs_n, self.sclk, self.mosi, self.miso = (Signal() for _ in range(4))
        self.cuts = Signal(32)
        self.present, self.track, self.above, self.done = (Signal() for _ in range(4))
        self.channel = Signal(spec.REPLY["channel"])
        self.pga = Signal(spec.REPLY["pga"], reset=spec.PGA_AT_RESET)
        self.trial = Signal(spec.ADC_BITS)

        was_high, rise, count = Signal(), Signal(), Signal(max=spec.SCLKS_PER_CYCLE)
        command, bit = Signal(spec.COMMAND_BITS - 1), Signal(spec.ADC_BITS)
        fields = {name: Signal(bits, name=name) for name, bits in spec.REPLY.items()}
        fields |= {"channel": self.channel, "pga": self.pga}
        fields["sync"] = C(spec.SYNC, spec.REPLY["sync"])
        parity, present = fields["parity"], fields["present"]
        reply, index = Signal(spec.SCLKS_PER_CYCLE), Signal.like(count)
        position = Cat(self.channel, fields["scan"])
        self.comb += [
            rise.eq(self.sclk & ~was_high & ~self.cs_n),
            reply.eq(Cat(*fields.values())),
            index.eq(~count),
            self.miso.eq(reply >> index),
            self.done.eq(rise & (count == _LAST_SCLK) & present),
        ]
        top = 1 << spec.ADC_BITS - 1
        steps = {
            # The sync's first bit is a one, which already makes the parity odd.
            0: [present.eq(self.present), self.track.eq(1), parity.eq(0), bit.eq(0)],
            spec.COMMAND_BITS - 1: If(command[-1], self.pga.eq(Cat(self.mosi, command))),
            FIRST_DECISION - 1: [self.trial.eq(top), bit.eq(top)],
            FIRST_DECISION + spec.ADC_BITS: fields["result"].eq(Mux(present, self.trial, 0)),
        }
        self.sync += [
            was_high.eq(self.sclk),
            self.track.eq(0),
            If(
                rise,
                count.eq(count + 1),
                command.eq(Cat(self.mosi, command)),
                parity.eq(parity ^ self.miso),
                self.trial.eq(Mux(self.above, self.trial, self.trial & ~bit) | bit[1:]),
                bit.eq(bit[1:]),
                Case(count, steps),
            ),
            If(self.done, position.eq(position + 1)),
            If(self.cs_n & (count != 0), count.eq(0), self.cuts.eq(self.cuts + 1)),
        ]
