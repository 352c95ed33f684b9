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
    LOOP_CLOCKS,
    READINGS,
    RESULTS,
    SAMPLES_PER_SLOT,
    TWO_LANE_CLOCKS,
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
_FOR_BOTH_LANES = ("connected", "floating")


class Chopper16Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        slot_clocks = spec.design.clocks_per_slot(spec.stages)
        lanes = 2 if spec.stages == TWO_LANE_CLOCKS else 1
        self.submodules.back_end = back_end = BackEnd(
            spec.stages >= LOOP_CLOCKS, line_bits(slot_clocks), lanes
        )
        drive, *odd_drive = (lane.drive for lane in back_end.lanes)
        self.submodules.front_end = front_end = FrontEnd(
            registers, slot, voltage, drive, spec.stages, *odd_drive
        )
        self.submodules.capture = capture = WordCapture(
            back_end.strobe, back_end.frame, back_end.lines, CHANNELS, self.words
        )
        if front_end.loop_clocks + back_end.loop_clocks > lanes * spec.stages:
            raise ValueError("the DAC codes would not be ready for the next conversion")

        self.comb += [control.eq(registers[name]) for name, control in back_end.controls.items()]
        self.comb += [registers[name].eq(reading) for name, reading in back_end.readings.items()]
        for lane, (valid, code) in zip(back_end.lanes, front_end.results, strict=True):
            self.comb += [lane.valid.eq(valid.signal), lane.code.eq(code.signal)]
        self.comb += [
            *(registers[f"found_{name}"].eq(registers[name]) for name in RESULTS),
            registers["port_locked"].eq(capture.locked),
            registers["port_faults"].eq(capture.faults),
            self.frame_words.eq(spec.design.frame_words(CHANNELS)),
        ]
        converting = lanes * slot_clocks + front_end.code.clock
        self.latency = converting + back_end.latency + capture.latency
        self.pins = {"strobe": back_end.strobe, "frame": back_end.frame}
        self.pins |= dict(zip(LINES, back_end.lines, strict=True))
        self._clean_pins, self._pin_facts = dict(self.pins), spec.design.pins(spec.stages)

    def back_end_ports(self) -> BackEndPorts:
        own, pins = self.back_end, self._pin_facts
        beats = Beats("strobe", own.port.latency)
        ports: list[Input | Output] = [
            *(Input(_RENAMED.get(r.name, r.name), own.controls[r.name], r.doc) for r in CONTROLS),
            *(port for lane in range(len(own.lanes)) for port in self._lane_ports(lane)),
            *(
                Output(name, signal, pins[name].doc, When.NEVER if name == "strobe" else beats)
                for name, signal in self._clean_pins.items()
            ),
            *(Output(r.name, own.readings[r.name], r.doc, When.AT_REST) for r in READINGS),
        ]
        return BackEndPorts(own, ports, sized_by=["stages"])

    def _lane_ports(self, number: int) -> list[Input | Output]:
        lane, lanes = self.back_end.lanes[number], len(self.back_end.lanes)
        prefix, records = "odd_" * number, range(number, CHANNELS, lanes)
        converted = Beats(f"{prefix}valid", SAMPLES_PER_SLOT, records=records)
        order = f"eight of channel {records[0]}, eight of {records[1]}, ..."
        return [
            Input(f"{prefix}valid", lane.valid, f"A conversion ends: {order}"),
            Input(f"{prefix}code", lane.code, "Its result."),
            *(
                Output(prefix + name, getattr(lane.drive, name), doc, converted)
                for name, doc in _DRIVE.items()
                if not (number and name in _FOR_BOTH_LANES)
            ),
        ]

    def place(self) -> Place:
        return self.counted_place(self.back_end.strobe, self.back_end.port.latency, CHANNELS)
