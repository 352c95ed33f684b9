"""sigma512 from electrode to words.

firmware ⇄ two wires ⇄ settings of each module ─► plating current ─► electrode
voltage ─► amplifier ─► modulator ─► back-end (CIC, line code) ─► pins ─► capture ─► words
            ▲     ▼
          calibration
"""

from functools import reduce
from operator import or_

from migen import Signal

from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.sigma512.amplifier import Amplifier
from nefil_gateware.chips.sigma512.back_end import BackEnd
from nefil_gateware.chips.sigma512.capture import Captures
from nefil_gateware.chips.sigma512.current import PlatingCurrent
from nefil_gateware.chips.sigma512.line_code import CLOCKS_PER_WORD
from nefil_gateware.chips.sigma512.modulator import Modulator
from nefil_gateware.chips.sigma512.modules import Modules
from nefil_gateware.chips.sigma512.spec import MODULE_BEATS, PINS
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts, Beats, Input, Output, When
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


class Sigma512Core(ChipCore):
    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        self.submodules.modules = modules = Modules(registers, slot)
        self.submodules.amplifier = amplifier = Amplifier(
            registers, modules, slot, voltage, with_noise="noise" in spec.stimulus.sources
        )
        self.submodules.modulator = modulator = Modulator(
            spec.stages, slot, amplifier.output, spec.flat
        )
        self.submodules.back_end = back_end = BackEnd(spec.channels)
        channels = registers["channels"]
        self.submodules.capture = capture = Captures(
            back_end.strobes, back_end.lanes, channels[2:], self.words
        )
        self._registers, self._slot = registers, slot

        decided = modulator.bits.clock
        self.comb += [
            back_end.decimator.cut.eq(registers["cic_cut"]),
            back_end.valid.eq(modulator.at(slot.valid, decided)),
            back_end.channel.eq(modulator.at(slot.channel, decided)),
            back_end.last.eq(modulator.at(slot.last, decided)),
            back_end.bits.eq(modulator.bits.signal),
            registers["lanes_locked"].eq(capture.locked),
            registers["lane_slips"].eq(capture.slips),
            self.frame_words.eq(channels[1:]),
            self.busy.eq(back_end.busy),
        ]
        self.latency = decided + back_end.latency + capture.latency

        # Lanes rest low, so a few pins can show whichever module is sending.
        shown = {"strobe": back_end.strobes}
        shown |= {
            f"lane{n}": list(lanes) for n, lanes in enumerate(zip(*back_end.lanes, strict=True))
        }
        self.pins = {name: Signal.like(each[0]) for name, each in shown.items()}
        self.comb += [self.pins[name].eq(reduce(or_, each)) for name, each in shown.items()]
        self.pins |= {"scl": modules.scl, "sda": modules.sda}

    def drive_electrodes(self, current: At) -> None:
        self.submodules.plating = plating = PlatingCurrent(
            self._registers, self.modules, self._slot
        )
        self.comb += current.signal.eq(plating.at(plating.current, current.clock))

    def back_end_ports(self) -> BackEndPorts:
        own = self.back_end
        ports: list[Input | Output] = [
            Input("cic_cut", own.decimator.cut, "Bits taken off the CIC's width. A setting."),
            Input("valid", own.valid, "The next three hold one channel's 64 decisions."),
            Input("channel", own.channel, "Channels come in order, and twice make a frame."),
            Input("last", own.last, "This is the last channel."),
            Input("bits", own.bits, "The modulator's decisions, the oldest at the top."),
            Output("busy", own.busy, "Words are waiting for the lanes.", When.NEVER),
        ]
        for module, (strobe, lanes) in enumerate(zip(own.strobes, own.lanes, strict=True)):
            prefix = f"module{module}_" if len(own.strobes) > 1 else ""
            records = range(module * MODULE_BEATS, (module + 1) * MODULE_BEATS)
            ports.append(Output(f"{prefix}strobe", strobe, PINS["strobe"].doc, When.NEVER))
            for n, lane in enumerate(lanes):
                pair = range(2 * n, 2 * n + 2)
                beats = Beats(f"{prefix}strobe", CLOCKS_PER_WORD, records=records, places=pair)
                ports.append(Output(f"{prefix}lane{n}", lane, PINS[f"lane{n}"].doc, beats))
        return BackEndPorts(own, ports, sized_by=["channels"])

    def place(self) -> Place:
        records = self._registers["channels"][2:]
        return self.counted_place(self.pins["strobe"], CLOCKS_PER_WORD, records)
