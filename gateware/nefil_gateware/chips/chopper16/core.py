"""chopper16 from electrode to words.

voltage ─► front end ⇄ back-end ─► pins ─► capture ─► words
"""

from nefil_gateware.capture.word_port import WordCapture, line_bits
from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.chopper16.back_end import BackEnd
from nefil_gateware.chips.chopper16.front_end import FrontEnd
from nefil_gateware.chips.chopper16.spec import (
    CHANNELS,
    CONTROLS,
    LINES,
    READINGS,
    RESULTS,
    SAMPLES_PER_SLOT,
)
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts, Beats, Input, Output, When
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec

_RENAMED = {
    "booster": "booster_on",
    "residue": "residue_code",
    "checker": "checker_on",
    "task": "tasks",
}
"""For controls that have the name of a line, or a word of SystemVerilog's."""
_DRIVE = {
    "connected": "The electrode reaches the chopper. It changes only between frames.",
    "floating": "Unless connected: the input keeps its precharge, and is not shorted.",
    "chop": "The chopper inverts.",
    "coarse": "Subtracted in front of the chopper, in 2^-10 V.",
    "trim": "Subtracted behind it, in 2^-10 V.",
    "boost": "The precharge, in front of the chopper, in 2^-18 V.",
}


class Chopper16Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        slot_clocks = spec.design.clocks_per_slot(spec.stages)
        self.submodules.back_end = back_end = BackEnd(spec.stages > 1, line_bits(slot_clocks))
        self.submodules.front_end = front_end = FrontEnd(
            registers, slot, voltage, back_end.drive, spec.stages
        )
        self.submodules.capture = capture = WordCapture(
            back_end.strobe, back_end.frame, back_end.lines, CHANNELS, self.words
        )
        if front_end.loop_clocks + back_end.loop_clocks > spec.stages:
            raise ValueError("the DAC codes would not be ready for the next conversion")

        self.comb += [control.eq(registers[name]) for name, control in back_end.controls.items()]
        self.comb += [registers[name].eq(reading) for name, reading in back_end.readings.items()]
        self.comb += [
            back_end.valid.eq(front_end.valid.signal),
            back_end.code.eq(front_end.code.signal),
            *(registers[f"found_{name}"].eq(registers[name]) for name in RESULTS),
            registers["port_locked"].eq(capture.locked),
            registers["port_faults"].eq(capture.faults),
            self.frame_words.eq(spec.design.frame_words(CHANNELS)),
        ]
        self.latency = slot_clocks + front_end.code.clock + back_end.latency + capture.latency
        self.pins = {"strobe": back_end.strobe, "frame": back_end.frame}
        self.pins |= dict(zip(LINES, back_end.lines, strict=True))
        self._clean_pins, self._pin_facts = dict(self.pins), spec.design.pins(spec.stages)

    def back_end_ports(self) -> BackEndPorts:
        own, pins = self.back_end, self._pin_facts
        beats, converted = Beats("strobe", own.port.latency), Beats("valid", SAMPLES_PER_SLOT)
        ports: list[Input | Output] = [
            *(Input(_RENAMED.get(r.name, r.name), own.controls[r.name], r.doc) for r in CONTROLS),
            Input("valid", own.valid, "A conversion ends: eight of channel 0, eight of 1, ..."),
            Input("code", own.code, "Its result."),
            *(Output(n, getattr(own.drive, n), doc, converted) for n, doc in _DRIVE.items()),
            *(
                Output(name, signal, pins[name].doc, When.NEVER if name == "strobe" else beats)
                for name, signal in self._clean_pins.items()
            ),
            *(Output(r.name, own.readings[r.name], r.doc, When.AT_REST) for r in READINGS),
        ]
        return BackEndPorts(own, ports, sized_by=["stages"])

    def place(self) -> Place:
        return self.counted_place(self.back_end.strobe, self.back_end.port.latency, CHANNELS)
