"""The analog part. While the master reads one frame's samples, the next frame is worked out."""

from collections.abc import Sequence

from migen import READ_FIRST, Cat, If, Module, Mux, Signal

from nefil_gateware.chips.rhd2000 import spec
from nefil_gateware.chips.rhd2000.amplifier import Amplifiers
from nefil_gateware.chips.rhd2000.bandwidth import Bandwidth
from nefil_gateware.dsp.pipeline import At, block_ram
from nefil_gateware.register_file import RegisterFile, TablePort
from nefil_gateware.slots import Slot


class FrontEnd(Module):
    """A frame gets the chip's registers as they stood when the scan before it began. So the bytes
    follow from the commands alone, and never from their timing.

    Ports
    -----
    present : out, the next frame's samples are ready.
    take : in, a pulse that turns to them.
    samples : out, a read port on the ADC's codes, by channel.
    ready : out, the stimulus may give another tick.
    begins : out, a pulse with a frame's first slot.
    """

    def __init__(
        self, registers: RegisterFile, slot: Slot, voltage: At, chip: Sequence[Signal], flawed: bool
    ) -> None:
        self.present, self.take, self.begins = Signal(), Signal(), Signal()
        self.ready = Signal(reset=1)

        self.submodules.bandwidth = band = Bandwidth(registers, chip)
        self.submodules.amplifiers = amplifiers = Amplifiers(registers, slot, voltage, band, flawed)
        codes = block_ram(spec.WORD_BITS, 2 << len(amplifiers.channel), "codes")
        writer = codes.get_port(write_capable=True, mode=READ_FIRST)
        reader = codes.get_port(mode=READ_FIRST)
        self.specials += codes, writer, reader
        self.samples = TablePort(Signal.like(slot.channel.signal), reader.dat_r)

        bank, ticking, tick = Signal(), Signal(), Signal(max=spec.TICKS_PER_SCAN)
        last = tick == spec.TICKS_PER_SCAN - 1
        self.comb += [
            band.take.eq(self.take),
            writer.adr.eq(Cat(amplifiers.channel, ~bank)),
            writer.dat_w.eq(amplifiers.code),
            writer.we.eq(amplifiers.sampled),
            reader.adr.eq(Cat(self.samples.adr, bank)),
            ticking.eq(slot.valid.signal & slot.first.signal),
            self.begins.eq(ticking & (tick == 0)),
        ]
        self.sync += [
            If(ticking, tick.eq(Mux(last, 0, tick + 1)), self.ready.eq(~last)),
            If(amplifiers.ended, self.present.eq(1)),
            If(self.take, self.present.eq(0), bank.eq(~bank)),
            If(band.done, self.ready.eq(1)),
        ]
