"""autorange32 from electrode to words.

voltage ─► front end ⇄ back-end ─► pins ─► capture ─► words
"""

from migen import Mux

from nefil_gateware.capture.word_port import line_bits
from nefil_gateware.chip import ChipCore
from nefil_gateware.chips.autorange32.back_end import BackEnd
from nefil_gateware.chips.autorange32.capture import Capture
from nefil_gateware.chips.autorange32.front_end import FrontEnd
from nefil_gateware.chips.autorange32.spec import CHANNELS, LINES
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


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
