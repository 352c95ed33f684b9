"""autorange32 from electrode to words.

voltage ─► front end ⇄ back-end ─► pins ─► capture ─► words
"""

from migen import Mux

from nefil_gateware.capture.word_port import line_bits
from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.autorange32.back_end import BackEnd
from nefil_gateware.chips.autorange32.capture import Capture
from nefil_gateware.chips.autorange32.front_end import FrontEnd
from nefil_gateware.chips.autorange32.spec import CHANNELS, CONTROLS, LINES
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts, Beats, Input, Output, When
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec

_RENAMED = {"servo": "servo_mode"}
"""For a control that has the name of a line."""


class Autorange32Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.front_end = front_end = FrontEnd(registers, slot, voltage)
        self.submodules.back_end = back_end = BackEnd(line_bits(spec.stages))
        self.submodules.capture = capture = Capture(
            back_end.strobe, back_end.frame, back_end.lines, registers["packed"], self.words
        )
        converting = front_end.code.clock - front_end.sample.clock
        if converting + back_end.loop_clocks > CHANNELS * spec.stages:
            raise ValueError("a channel's DAC code would not be ready for its next turn")

        self.comb += [control.eq(registers[name]) for name, control in back_end.controls.items()]
        self.comb += [
            back_end.sample.eq(front_end.sample.signal),
            front_end.dac.eq(back_end.dac),
            back_end.valid.eq(front_end.valid.signal),
            back_end.code.eq(front_end.code.signal),
            registers["search_bits"].eq(back_end.search_bits),
            registers["search_missed"].eq(back_end.search_missed),
            registers["port_locked"].eq(capture.locked),
            registers["port_faults"].eq(capture.faults),
            self.frame_words.eq(Mux(registers["packed"], CHANNELS, CHANNELS * len(LINES) // 2)),
        ]
        self.latency = front_end.code.clock + back_end.latency + capture.latency
        self.pins = {"strobe": back_end.strobe, "frame": back_end.frame}
        self.pins |= dict(zip(LINES, back_end.lines, strict=True))
        self._clean_pins, self._pin_facts = dict(self.pins), spec.design.pins(spec.stages)

    def back_end_ports(self) -> BackEndPorts:
        own, pins = self.back_end, self._pin_facts
        beats, taken = Beats("strobe", own.port.latency), Beats("sample", per_tick=True)
        ports: list[Input | Output] = [
            *(Input(_RENAMED.get(r.name, r.name), own.controls[r.name], r.doc) for r in CONTROLS),
            Input("sample", own.sample, "A conversion starts. Channels come in order."),
            Input("valid", own.valid, "`code` holds a conversion's result."),
            Input("code", own.code, "The converter's."),
            Output("dac_code", own.dac, "Added to the input of that conversion.", taken),
            *(
                Output(name, signal, pins[name].doc, When.NEVER if name == "strobe" else beats)
                for name, signal in self._clean_pins.items()
            ),
            Output("search_bits", own.search_bits, "Bits still to be decided.", When.AT_REST),
            Output("search_missed", own.search_missed, "Channels left out of range.", When.AT_REST),
        ]
        return BackEndPorts(own, ports, sized_by=["stages"])

    def place(self) -> Place:
        return self.counted_place(self.back_end.strobe, self.back_end.port.latency, CHANNELS)
