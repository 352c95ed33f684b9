"""The seam between a chip's gateware and the rest of the emulator."""

from dataclasses import dataclass
from typing import Any

from migen import If, Module, Signal

from nefil_gateware.dsp.pipeline import At
from nefil_gateware.ports import BackEndPorts
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import MAX_CHANNELS, EmulatorSpec


class Words:
    """A chip's words as its capture logic recovers them. They cannot be stalled.

    A frame that the capture could not read whole is cut short or left out.
    """

    def __init__(self) -> None:
        self.valid = Signal(name="words_valid")
        self.data = Signal(32, name="words_data")
        self.first = Signal(name="words_first")
        """This word starts a frame."""
        self.frame = Signal(32, name="words_frame")
        """With ``first``: the frame's number since the reset."""


@dataclass(frozen=True, eq=False)
class Place:
    """Where in a frame the pins are. Between two records it is the next one's first beat."""

    beat: Signal
    record: Signal
    frame_ends: Signal
    """A pulse with a frame's last beat, or before the next frame's first."""


class ChipCore(Module):
    """Front end, back-end and capture of one chip. A subclass joins them as the chip does.

    It gets each slot's electrode ``voltage``, and may close any loop of its own within
    ``ChipDesign.min_slots``.

    Ports
    -----
    words : out.
    frame_words : out, the length of a frame.
    busy : out, words are still on their way although ``latency`` clocks have passed.
    ready : out. While it is low, no tick starts. It takes a few clocks to act.
    paced_outside : out, another system's clock paces the chip, so a paced run waits for no other.
    pins : the chip's pins by name, as outputs.
    inputs : pins that another system may drive, by name. They are not synchronised.
    """

    latency: int
    """Clocks from a slot, or from the fall of ``busy``, until its words are out."""

    def __init__(
        self, spec: EmulatorSpec, registers: RegisterFile, slot: Slot, voltage: At
    ) -> None:
        self.words = Words()
        self.frame_words = Signal(max=spec.design.frame_words(spec.channels) + 1)
        self.busy, self.ready = Signal(), Signal(reset=1)
        self.paced_outside = Signal()
        self.pins: dict[str, Signal] = {}
        self.inputs: dict[str, Signal] = {}

    def drive_electrodes(self, current: At) -> None:
        """In a build with electrodes: ``current`` takes what the chip sends through each."""

    def back_end_ports(self) -> BackEndPorts | None:
        """With them, the back-end can be exported alone, and a user's put in its place."""
        return None

    def place(self) -> Place:
        """Needed where the design has ``pins``, and called only in a build with faults."""
        raise NotImplementedError(f"{type(self).__name__} has no place(), which its pins need")

    def counted_place(self, strobe: Any, beats: int, records: Any) -> Place:
        """For pins that carry a beat in each clock in which ``strobe`` is high."""
        beat, record, ends = Signal(max=beats + 1), Signal(max=MAX_CHANNELS), Signal()
        last_record = Signal.like(record)
        self.comb += ends.eq(strobe & (beat == beats - 1) & (record == last_record))
        self.sync += [
            last_record.eq(records - 1),
            If(strobe, beat.eq(beat + 1), If(beat == beats - 1, beat.eq(0), record.eq(record + 1))),
            If(ends, record.eq(0)),
        ]
        return Place(beat, record, ends)
