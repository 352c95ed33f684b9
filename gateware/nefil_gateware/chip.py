"""The seam between a chip's gateware and the rest of the emulator."""

from migen import Module, Signal

from nefil_gateware.dsp.pipeline import At
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.slots import Slot
from nefil_gateware.spec import EmulatorSpec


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
        self.pins: dict[str, Signal] = {}
        self.inputs: dict[str, Signal] = {}

    def drive_electrodes(self, current: At) -> None:
        """In a build with electrodes: ``current`` takes what the chip sends through each."""
