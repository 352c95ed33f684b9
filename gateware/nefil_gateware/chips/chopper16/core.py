"""chopper16 from electrode to words.

voltage ─► front end ⇄ back-end ─► pins ─► capture ─► words
"""

from nefil_gateware.capture.word_port import WordCapture, line_bits
from nefil_gateware.chip import ChipCore
from nefil_gateware.chips.chopper16.back_end import BackEnd
from nefil_gateware.chips.chopper16.front_end import FrontEnd
from nefil_gateware.chips.chopper16.spec import CHANNELS, LINES, RESULTS
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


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
