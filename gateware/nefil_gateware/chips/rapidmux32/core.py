"""rapidmux32 from electrode to words.

voltage ─► front end ⇄ back-end (codes, search) ─► pins ─► capture ─► words
"""

from nefil_gateware.chip import ChipCore
from nefil_gateware.chips.rapidmux32.back_end import BackEnd
from nefil_gateware.chips.rapidmux32.capture import Capture
from nefil_gateware.chips.rapidmux32.front_end import FrontEnd
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


class RapidMux32Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.front_end = front_end = FrontEnd(registers, slot, voltage)
        self.submodules.back_end = back_end = BackEnd(spec.channels)
        self.submodules.capture = capture = Capture(self.words)
        if front_end.loop_clocks + back_end.loop_clocks > spec.clocks_per_frame(1):
            raise ValueError("a channel's new code would not be ready for its next slot")

        self.pins = {name: getattr(back_end, name) for name in ("strobe", "first", "data")}
        for name in ("select", "channel", "result_valid", "result"):
            self.comb += getattr(back_end, name).eq(getattr(front_end, name))
        self.comb += [getattr(capture, name).eq(pin) for name, pin in self.pins.items()]
        self.comb += [port.eq(registers[name]) for name, port in back_end.settings.items()]
        self.comb += [
            front_end.coarse.eq(back_end.coarse),
            front_end.fine.eq(back_end.fine),
            back_end.ratio.eq(registers["ratio"]),
            capture.ratio.eq(registers["ratio"]),
            registers["searches"].eq(back_end.searches),
            registers["saturated_channels"].eq(capture.saturated),
            registers["broken_frames"].eq(capture.broken),
            self.frame_words.eq(registers["channels"]),
            self.busy.eq(back_end.busy),
        ]
        self.latency = front_end.latency + back_end.latency + Capture.LATENCY
