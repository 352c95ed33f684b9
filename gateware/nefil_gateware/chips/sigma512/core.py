"""sigma512 from electrode to words.

voltage ─► amplifier ─► modulator ─► back-end (CIC, line code) ─► pins ─► capture ─► words
"""

from nefil_gateware.chip import ChipCore
from nefil_gateware.chips.sigma512.amplifier import Amplifier
from nefil_gateware.chips.sigma512.back_end import BackEnd
from nefil_gateware.chips.sigma512.capture import Capture
from nefil_gateware.chips.sigma512.modulator import Modulator
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


class Sigma512Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.amplifier = amplifier = Amplifier(registers, slot, voltage)
        self.submodules.modulator = modulator = Modulator(spec.stages, slot, amplifier.output)
        self.submodules.back_end = back_end = BackEnd(spec.channels)
        channels = registers["channels"]
        self.submodules.capture = capture = Capture(
            back_end.strobe, back_end.lanes, channels[2:], self.words
        )

        decided = modulator.bits.clock
        self.comb += [
            back_end.valid.eq(modulator.at(slot.valid, decided)),
            back_end.channel.eq(modulator.at(slot.channel, decided)),
            back_end.last.eq(modulator.at(slot.last, decided)),
            back_end.bits.eq(modulator.bits.signal),
            registers["lanes_locked"].eq(capture.locked),
            registers["lane_slips"].eq(capture.slips),
            self.frame_words.eq(channels[1:]),
            self.busy.eq(back_end.busy),
        ]
        self.latency = decided + back_end.latency + Capture.LATENCY
        self.pins = {"strobe": back_end.strobe}
        self.pins |= {f"lane{number}": lane for number, lane in enumerate(back_end.lanes)}
