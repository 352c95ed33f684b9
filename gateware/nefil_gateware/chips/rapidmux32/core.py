"""rapidmux32 from electrode to words.

voltage ─► front end ⇄ back-end (codes, search) ─► pins ─► capture ─► words
"""

from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.rapidmux32.back_end import BackEnd
from nefil_gateware.chips.rapidmux32.capture import Capture
from nefil_gateware.chips.rapidmux32.front_end import FrontEnd
from nefil_gateware.chips.rapidmux32.spec import PINS, RECORD_BEATS
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts, Beats, Input, Output, When
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


class RapidMux32Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self._map = spec.registers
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

    def back_end_ports(self) -> BackEndPorts:
        own, codes, beats = self.back_end, Beats("select", lag=1), Beats("strobe", RECORD_BEATS)
        settings = {"ratio": own.ratio, **own.settings}
        ports: list[Input | Output] = [
            *(Input(name, each, self._map[name].doc) for name, each in settings.items()),
            Input("select", own.select, "A slot begins. One may come on every clock."),
            Input("channel", own.channel, "Whose slot it is."),
            Input("result_valid", own.result_valid, "Results come in the order of their slots."),
            Input("result", own.result, "The converter's."),
            Output("coarse", own.coarse, "The selected channel's coarse DAC code.", codes),
            Output("fine", own.fine, "Its fine DAC code.", codes),
            Output("strobe", own.strobe, PINS["strobe"].doc, When.NEVER),
            Output("first", own.first, PINS["first"].doc, beats),
            Output("data", own.data, PINS["data"].doc, beats),
            Output("busy", own.busy, "Beats are waiting.", When.NEVER),
            Output("searches", own.searches, "Searches begun, over all channels.", When.AT_REST),
        ]
        return BackEndPorts(own, ports, sized_by=["channels"])

    def place(self) -> Place:
        return self.counted_place(self.back_end.strobe, RECORD_BEATS, self.back_end.ratio)
