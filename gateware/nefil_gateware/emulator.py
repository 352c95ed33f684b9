"""One emulated chip between its stimulus and the link.

sequencer ─► stimulus ─► chip ─► packet ring ─► link ⇄ host
    ▲           ▲ replay feed ◄──────────────────┘
    └── room, pace, replay ready
"""

from pkgutil import resolve_name

from migen import Cat, If, Module, Mux, ResetInserter, Signal

from nefil_gateware.capture.link import Link
from nefil_gateware.capture.ring import PacketRing
from nefil_gateware.capture.selector import Selector
from nefil_gateware.capture.spec import OMITS, OMITTED_WORDS
from nefil_gateware.chip import ChipCore
from nefil_gateware.dsp.pipeline import merged_stages
from nefil_gateware.faults.injector import Injector
from nefil_gateware.ports import BackEndPorts
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Sequencer
from nefil_gateware.spec import Buffers, EmulatorSpec
from nefil_gateware.stimulus.feed import Feed
from nefil_gateware.stimulus.generator import Stimulus
from nefil_gateware.stimulus.spec import MIN_TICK_CLOCKS


class Pacer(Module):
    """Counts the frames that the clock says are due.

    Ports
    -----
    step : in, 32, frames a clock in 2^-32. Zero forgets what is owed.
    started : in, a frame began.
    due : out.
    behind : out, 32, the most frames that were ever owed beyond the one that began. What is owed
        after a run's last frame is no lag, though a board's clock goes on.
    """

    def __init__(self) -> None:
        self.step, self.started = Signal(32), Signal()
        self.due, self.behind = Signal(), Signal(32)

        phase, carry, owed, running = Signal(32), Signal(), Signal((32, True)), Signal()
        most_owed = Signal.like(owed, reset=1)
        self.comb += self.behind.eq(most_owed - 1)
        self.sync += [
            running.eq(self.step != 0),
            If(
                running,
                Cat(phase, carry).eq(phase + self.step),
                If(carry & ~self.started, owed.eq(owed + 1)),
                If(self.started & ~carry, owed.eq(owed - 1)),
                self.due.eq(owed > 0),
                If(self.started, If(owed > most_owed, most_owed.eq(owed))),
            ).Else(owed.eq(0), self.due.eq(0)),
        ]


class Engine(Module):
    """Sequencer, stimulus and chip. Its owner drives ``sequencer.may_frame``.

    Ports
    -----
    freeze : in. While it is high no tick starts.
    limit : in, 32, the first frame that may not start.
    frame : out, 32, frames started.
    quiet : out, no slot is in flight, so tables may be read.
    held : out, quiet at ``limit``, so registers may change.
    """

    def __init__(self, spec: EmulatorSpec, feed_words: int, registers: RegisterFile) -> None:
        self.freeze, self.quiet, self.held = Signal(), Signal(), Signal()

        if spec.clocks_per_frame(1) < MIN_TICK_CLOCKS * spec.design.ticks_per_frame:
            raise ValueError(f"the stimulus needs ticks of {MIN_TICK_CLOCKS} clocks or more")
        variable = "frame_ticks" in spec.registers
        ticks = registers["frame_ticks"] if variable else spec.design.ticks_per_frame
        self.submodules.sequencer = sequencer = Sequencer(spec, registers["channels"], ticks)
        self.submodules.feed = Feed(feed_words)
        self.submodules.stimulus = stimulus = Stimulus(
            spec.stimulus, registers, sequencer.slot, self.feed
        )
        voltage = stimulus.voltage
        if spec.faults:
            self.submodules.faults = Injector(spec.faults, registers, sequencer, voltage)
            voltage = self.faults.voltage
        chip: ChipCore = resolve_name(spec.design.core)(spec, registers, sequencer.slot, voltage)
        self.submodules.chip = chip
        if stimulus.current:
            chip.drive_electrodes(stimulus.current)
        if spec.faults and (pins := spec.design.pins(spec.stages)):
            self.faults.spoil_pins(chip, pins)
        self.limit, self.frame = sequencer.limit, sequencer.frame

        self.latency = chip.latency + Selector.LATENCY * (OMITS in spec.registers)
        patience = self.latency + 8
        waited = Signal(max=patience + 1)
        working = sequencer.active | stimulus.busy | chip.busy
        self.comb += sequencer.may_tick.eq(stimulus.ready & chip.ready & ~self.freeze)
        self.sync += [
            If(working, waited.eq(0)).Elif(~self.quiet, waited.eq(waited + 1)),
            self.quiet.eq((waited >= patience - 1) & ~sequencer.active),
            self.held.eq(self.quiet & sequencer.at_limit),
        ]


def lone_back_end(spec: EmulatorSpec) -> BackEndPorts | None:
    """A new one, joined to nothing."""
    return Engine(spec, 2, RegisterFile(spec.registers)).chip.back_end_ports()


class Datapath(Engine):
    """All that a new run resets. Beyond the engine's, it has these.

    Ports
    -----
    run : in. While it is low no frame starts.
    record : in, words go to the host.
    pace : in, 32, frames a clock in 2^-32; zero for lock-step.
    trigger : in, one more leave to start a frame, for a pin.
    """

    def __init__(self, spec: EmulatorSpec, buffers: Buffers, registers: RegisterFile) -> None:
        super().__init__(spec, buffers.feed_words, registers)
        self.run, self.record, self.trigger = (Signal() for _ in range(3))

        sequencer, chip = self.sequencer, self.chip
        self.submodules.pacer = pacer = Pacer()
        words, frame_words = chip.words, chip.frame_words
        if OMITS in spec.registers:
            self.submodules.selector = Selector(words, registers.table(OMITS))
            words, frame_words = self.selector.words, Signal.like(frame_words)
            self.sync += frame_words.eq(chip.frame_words - registers[OMITTED_WORDS])
        most_words = spec.design.frame_words(spec.channels)
        self.submodules.ring = ring = PacketRing(
            buffers.packets, words, frame_words, most_words, self.latency
        )
        self.pace = pacer.step

        paced, due = Signal(), pacer.due | chip.paced_outside
        self.comb += [
            pacer.started.eq(sequencer.frame_started),
            ring.record.eq(self.record),
            ring.flush.eq(self.held),
            registers["frames_dropped"].eq(ring.dropped),
            registers["frames_behind"].eq(Mux(chip.paced_outside, 0, pacer.behind)),
        ]
        self.sync += [
            paced.eq(self.pace != 0),
            sequencer.may_frame.eq(
                self.run & self.trigger & ((paced & due) | (~paced & ring.room))
            ),
        ]


class Emulator(Module):
    """The datapath and its link. See those two for the ports.

    Ports
    -----
    clear : in. Resets the datapath; hold it until the chip's latency has passed.
    """

    def __init__(self, spec: EmulatorSpec, buffers: Buffers, registers: RegisterFile) -> None:
        self.clear = Signal()
        with merged_stages(spec.steps_per_clock):
            datapath = ResetInserter(["sys"])(Datapath(spec, buffers, registers))
        self.submodules.datapath = datapath
        self.submodules.link = link = Link(datapath.ring, datapath.feed)
        self.comb += [
            datapath.reset_sys.eq(self.clear),
            link.clear.eq(self.clear),
            registers["packets_resent"].eq(link.resent),
            registers["packets_refused"].eq(link.refused),
        ]
        self.sync += [
            link.standing.eq(datapath.held & datapath.ring.empty & datapath.quiet),
            If(datapath.quiet, link.standing_frame.eq(datapath.frame)),
        ]
