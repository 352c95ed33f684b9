"""acspi16 from electrode to words.

voltage ─► front end ⇄ back-end (SAR, SPI slave) ⇄ pins ⇄ own or outside master
                                                     └─► capture ─► words
"""

from migen import Cat, If, Mux, Signal

from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.acspi16.back_end import BackEnd
from nefil_gateware.chips.acspi16.capture import Capture
from nefil_gateware.chips.acspi16.front_end import FrontEnd
from nefil_gateware.chips.acspi16.master import Master
from nefil_gateware.chips.acspi16.spec import CHANNELS, MISO, SCLKS_PER_CYCLE
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts, Beats, Input, Output, When
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec

_BUS = ("cs_n", "sclk", "mosi")


class AcSpi16Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.front_end = front_end = FrontEnd(registers, slot, voltage)
        self.submodules.back_end = back_end = BackEnd()
        self.submodules.master = master = Master()
        self.submodules.capture = capture = Capture(self.words)
        self.pins = {name: getattr(back_end, name) for name in (*_BUS, "miso")}
        self.inputs = {f"outside_{name}": Signal(name=f"outside_{name}") for name in _BUS}

        outside = registers["outside_master"]
        caught, steady = (Signal(len(_BUS), name="synchroniser", reset_less=True) for _ in range(2))
        self.sync += [caught.eq(Cat(*self.inputs.values())), steady.eq(caught)]
        for place, name in enumerate(_BUS):
            self.comb += self.pins[name].eq(Mux(outside, steady[place], getattr(master, name)))
        for name in ("track", "channel", "pga", "trial", "done"):
            self.comb += getattr(front_end, name).eq(getattr(back_end, name))
        for name in ("cs_n", "sclk", "miso"):
            self.comb += getattr(capture, name).eq(self.pins[name])
        for name in ("results", "early_cycles", "bad_replies", "wrong_gains"):
            self.comb += registers[f"spi_{name}"].eq(getattr(capture, name))
        self.comb += [
            back_end.present.eq(front_end.present),
            back_end.above.eq(front_end.above),
            master.due.eq(front_end.present & ~outside),
            master.pga.eq(registers["pga"]),
            capture.pga.eq(registers["pga"]),
            registers["spi_cut_cycles"].eq(back_end.cuts),
            self.frame_words.eq(spec.design.frame_words(spec.channels)),
            self.ready.eq(front_end.ready),
            self.busy.eq(front_end.busy),
        ]
        self.latency = Capture.LATENCY

    def back_end_ports(self) -> BackEndPorts:
        own, sclks = self.back_end, Beats("sclk", SCLKS_PER_CYCLE)
        ports: list[Input | Output] = [
            Input("cs_n", own.cs_n, "Chip select, synchronised."),
            Input("sclk", own.sclk, "Mode 0, synchronised. A level lasts a clock or more."),
            Input("mosi", own.mosi, "A flag that writes, then the PGA's code."),
            Input("present", own.present, "There is a sample to convert."),
            Input("above", own.above, "A clock after `trial`: the sample is at least that level."),
            Output("miso", own.miso, MISO.doc, sclks),
            Output("track", own.track, "A pulse that samples `channel`.", When.ALWAYS),
            Output("channel", own.channel, "The multiplexer's position.", sclks),
            Output("pga", own.pga, "The gain's code, until 8 clocks after `track`.", sclks),
            Output("trial", own.trial, "The capacitor array's switches, offset binary.", sclks),
            Output("done", own.done, "A pulse: the sample has been delivered.", When.ALWAYS),
            Output("cuts", own.cuts, "Cycles that were cut short.", When.AT_REST),
        ]
        return BackEndPorts(own, ports)

    def place(self) -> Place:
        own = self.back_end
        beat, was_high, ends = Signal(max=SCLKS_PER_CYCLE), Signal(), Signal()
        self.sync += [
            was_high.eq(own.sclk),
            If(own.cs_n, beat.eq(0)).Elif(own.sclk & ~was_high, beat.eq(beat + 1)),
        ]
        self.comb += ends.eq(own.done & (own.channel == CHANNELS - 1))
        return Place(beat, own.channel, ends)
