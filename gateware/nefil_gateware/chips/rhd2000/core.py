"""Up to four RHD2132s or RHD2164s on one bus, from electrode to words.

voltage ─► front end ─► replies ─► shifter ⇄ pins ⇄ own or outside master
              ▲            ▲          │          └─► capture ─► words
              └─ commands ─┴──────────┴─► monitor
"""

from migen import Cat, If, Mux, Replicate, ResetInserter, Signal

from nefil_gateware.chip import ChipCore, Place
from nefil_gateware.chips.rhd2000.capture import Capture
from nefil_gateware.chips.rhd2000.commands import Commands, Decoded
from nefil_gateware.chips.rhd2000.front_end import FrontEnd
from nefil_gateware.chips.rhd2000.master import Master
from nefil_gateware.chips.rhd2000.monitor import Monitor
from nefil_gateware.chips.rhd2000.replies import Replies
from nefil_gateware.chips.rhd2000.shifter import OutsideShifter, OwnShifter, Words
from nefil_gateware.chips.rhd2000.spec import AMPLIFIERS, WORD_BITS, Fault, Rhd2000
from nefil_gateware.chips.rhd2000.zcheck import Zcheck
from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec

_BUS = ("cs_n", "sclk", "mosi")


class Rhd2000Core(ChipCore):
    """Chips on one bus hear the same commands, so they share their registers."""

    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        super().__init__(spec, registers, slot, voltage)
        design, cores = spec.design, spec.channels // AMPLIFIERS
        assert isinstance(design, Rhd2000)
        self._design, self._registers, self._slot = design, registers, slot
        self._outside = registers["outside_master"]

        commands = ResetInserter()(Commands(design.writable_registers, registers["power_up"]))
        flawed = "noise" in spec.stimulus.sources
        front_end = FrontEnd(registers, slot, voltage, commands.registers, flawed)
        self.submodules.commands, self.submodules.front_end = commands, front_end
        self.submodules.replies = Replies(design, registers, commands, front_end.samples, cores)
        self._add_bus(cores // design.cores)
        self._add_listeners()

        # The chip powers up with the first frame, and again for an outside master.
        begun, was_outside, unread = Signal(), Signal(), Signal(2)
        self.sync += [
            If(front_end.begins, begun.eq(1)),
            was_outside.eq(self._outside),
            unread.eq(unread + front_end.begins - self.capture.delivered),
        ]
        self.comb += [
            commands.reset.eq(~begun | self._outside & ~was_outside),
            self.monitor.reset.eq(commands.reset),
            commands.word.eq(self.bus.whole),
            commands.command.eq(self.bus.command),
            commands.present.eq(front_end.present),
            front_end.take.eq(commands.take),
            self.master.due.eq(front_end.present & ~self._outside),
            self.frame_words.eq(registers["link_words"]),
            self.ready.eq(front_end.ready),
            self.busy.eq((unread != 0) | ~self.master.cs_n),
        ]
        self.latency = self.replies.latency + Words.LATENCY

    def _add_bus(self, chips: int) -> None:
        outside, replies, cores = self._outside, self.replies.words, self._design.cores
        self.inputs = {f"outside_{name}": Signal(name=f"outside_{name}") for name in _BUS}
        self.submodules.master = master = Master(self._registers, chips, cores)
        self.submodules.own = own = OwnShifter(master, replies, cores)
        cs_n, sclk, mosi = self.inputs.values()
        self.submodules.outer = outer = OutsideShifter(cs_n, sclk, mosi, replies, cores)
        self.submodules.bus = Words(own, outer, outside)
        self.comb += master.miso.eq(own.miso)

        chip = self.commands.registers
        levels = {n: Mux(outside, self.inputs[f"outside_{n}"], getattr(master, n)) for n in _BUS}
        levels |= {
            "miso": Mux(outside, outer.miso, own.miso),
            "miso_enable": ~levels["cs_n"] | chip[4][7],
            "auxout": chip[3][0],
            "auxout_enable": ~chip[3][1],
        }
        self.pins = {name: Signal(chips if name == "miso" else 1, name=name) for name in levels}
        self.comb += [self.pins[name].eq(level) for name, level in levels.items()]

    def _add_listeners(self) -> None:
        """The SoC's master reads MISO. For an outside one, the words that went to its shifter
        are kept instead."""
        bus, commands, registers = self.bus, self.commands, self._registers
        self._answered = answered = Decoded()
        shown = [Signal(WORD_BITS, name="shown") for _ in self.replies.words]
        heard = [Signal(WORD_BITS, name="heard") for _ in shown]
        left, hurried = Signal(max=self.replies.latency + Words.LATENCY + 2), Signal()
        self.sync += [
            If(
                bus.whole,
                answered.bits.eq(commands.decoded.bits),
                Cat(*shown).eq(Cat(*self.replies.words)),
                left.eq(self.replies.latency + Words.LATENCY + 1),
            ).Elif(left != 0, left.eq(left - 1)),
            hurried.eq(bus.whole & (left != 0)),
        ]
        self.submodules.capture = capture = Capture(registers, self.words, heard, answered)
        faults = commands.faults | {Fault.BROKEN_WORDS: bus.broken, Fault.HURRIED_WORDS: hurried}
        events = {f"spi_{fault.name.lower()}": pulse for fault, pulse in faults.items()}
        events["spi_partial_scans"] = capture.partial
        self.submodules.monitor = ResetInserter()(Monitor(registers, commands, answered, events))
        self.comb += [
            Cat(*heard).eq(Mux(self._outside, Cat(*shown), Cat(*self.master.heard))),
            capture.word.eq(bus.whole),
            capture.zero.eq(Cat(Replicate(0, WORD_BITS - 1), ~commands.registers[4][6])),
            self.monitor.word.eq(bus.whole),
            self.monitor.reply.eq(capture.first),
        ]

    def drive_electrodes(self, current: At) -> None:
        self.submodules.zcheck = zcheck = Zcheck(
            self._registers, self._slot, self.commands.registers, self._design.cores, current
        )
        self.comb += zcheck.take.eq(self.commands.take)

    def place(self) -> Place:
        """A reply that is no amplifier's counts as a record beyond theirs."""
        answered, next_up = self._answered, self.commands.decoded
        beats = self.outer.beat(), self.own.beat()
        beat, record = Signal.like(beats[0]), Signal(max=AMPLIFIERS + 1)
        opens, begun, ends = Signal(), Signal(), Signal()
        self.sync += If(opens, begun.eq(1))
        self.comb += [
            beat.eq(Mux(self._outside, *beats)),
            record.eq(Mux(answered.amplifier, answered.channel, AMPLIFIERS)),
            opens.eq(self.bus.whole & next_up.starts & ~next_up.late),
            ends.eq(opens & begun),
        ]
        return Place(beat, record, ends)
