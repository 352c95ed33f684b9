"""What a chip tells the shared gateware about itself, and the parameters of one emulator."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from nefil_gateware.capture import spec as capture_spec
from nefil_gateware.faults import spec as faults_spec
from nefil_gateware.registers import Register, RegisterMap
from nefil_gateware.stimulus.spec import StimulusSpec

MAX_CHANNELS = 4096
"""A channel number has 12 bits everywhere."""
_COMPACT_STEPS, FLAT_STEPS = 6, 1000


@dataclass(frozen=True)
class Pin:
    """An output of a chip, on one wire or several."""

    doc: str
    wires: int = 1
    bits: int = 0
    """What it carries of each record, ``wires`` in each beat. 0 for a strobe or a marker."""
    msb_first: bool = True
    copies: int = 1
    """The most that a build has side by side, each with a record of its own."""


@dataclass(frozen=True)
class OutsideClock:
    """One of a core's ``inputs`` that clocks flip-flops, and is unrelated to the SoC's clock."""

    pin: str
    max_hz: float
    followers: tuple[str, ...] = ()
    """Those of its ``pins`` that must be valid ``within_s`` after either edge, from pad to pad. So
    a board may put no flip-flop in their way."""
    within_s: float = 0.0


class Write(NamedTuple):
    """One of the firmware's, before ``frame``. What it sets going takes ``clocks``."""

    frame: int
    name: str
    value: int
    element: int = 0
    clocks: int = 0


class ChipDesign(ABC):
    """A chip's rates and sizes.

    A *tick* is one stimulus sample of every channel. A *frame* is the ticks that give one output
    word of every channel. A *slot* is one channel's turn within a tick. A *record* is what the
    pins carry in one turn of a frame, and a *beat* is one step of it.

    Gateware is built from the chip's own instance. A scenario may use a copy with another
    ``frame_rate_hz``, fewer ``words_per_channel``, or fewer ``ticks_per_frame``; the last needs a
    register ``frame_ticks``, which the sequencer then follows.
    """

    name: str
    max_channels: int
    frame_rate_hz: float
    ticks_per_frame: int
    words_per_channel: int = 1
    """The int16 words that a channel has in a frame, side by side."""
    bring_up_frames: int
    """Frames that the firmware runs, unrecorded, to bring the chip up."""
    stage_choices: tuple[int, ...] = (1,)
    """The pipeline depths that the chip's gateware can be built with."""
    core: str
    """``module:Class`` of its ``ChipCore``; a string, so that the model never imports Migen."""
    driver: Path
    """The C file that implements ``chip.h`` for it."""
    constants: Mapping[str, int] = MappingProxyType({})
    """Numbers that its driver shares with its gateware. They go into ``build.h``."""
    noise_switch: str | None = None
    """The register that turns on the chip's own noise, if a build without the ``noise`` source
    leaves that out too."""
    merges_stages: bool = False
    """Its gateware never counts on ``Pipeline.reg`` to take a clock, so a compact or flat build
    may merge its stages."""
    flat_slots: int = 0
    """Slots that a tick lasts at least in a flat build, which then has the most stages. With 0,
    ``sim`` does not build it flat."""
    outside_switch: str | None = None
    """The register that hands the pins to another system's master."""
    outside_clocks: tuple[OutsideClock, ...] = ()
    output_enables: Mapping[str, str] = MappingProxyType({})
    """For each of its core's ``pins`` that can float, the one that is high while it is driven."""

    @property
    def tick_rate_hz(self) -> float:
        return self.frame_rate_hz * self.ticks_per_frame

    @property
    def default_channels(self) -> int:
        return self.max_channels

    def padded_channels(self, channels: int) -> int:
        """The channels that must run so that the first ``channels`` fill whole words."""
        return channels + channels % 2

    def frame_words(self, channels: int) -> int:
        """The 32-bit words that the link carries for one frame."""
        return channels * self.words_per_channel // 2

    def frame_clocks(self, tick_clocks: int, channels: int) -> int:
        """Clocks that a frame takes, given those of its ticks."""
        return tick_clocks

    def frame_records(self, channels: int) -> int:
        """For a scenario with so many channels."""
        return self.padded_channels(channels)

    def record_channels(self, record: int) -> Sequence[int]:
        """Those whose samples it carries."""
        return (record,)

    def pins(self, stages: int) -> Mapping[str, Pin]:
        """Those of its core's ``pins`` that the chip drives, and so that a fault may spoil."""
        return {}

    def useful_stages(self, channels: int) -> int:
        """The most that a board gains from."""
        return self.stage_choices[-1]

    def default_stages(self, channels: int) -> int:
        """What simulates fastest."""
        return self.useful_stages(channels)

    @abstractmethod
    def clocks_per_slot(self, stages: int) -> int: ...

    @abstractmethod
    def min_slots(self, stages: int) -> int:
        """Slots that a tick lasts at least, so that a channel's state is back before its turn."""

    @abstractmethod
    def registers(self, channels: int) -> list[Register]: ...


@dataclass(frozen=True)
class EmulatorSpec:
    """Everything about an emulator that takes a rebuild to change."""

    design: ChipDesign
    channels: int
    stages: int
    stimulus: StimulusSpec
    compact: bool = False
    """Less logic at a slower clock, for a small FPGA. The bytes are the same."""
    faults: int = 0
    """How many a scenario may have."""
    flat: bool = False
    """Only for simulation: the pipelines keep no flip-flops but those that their memories need,
    which no FPGA could clock and a simulator need not copy. The bytes are the same."""

    @property
    def steps_per_clock(self) -> int:
        """Pipeline stages that are merged into one."""
        if not self.design.merges_stages:
            return 1
        return FLAT_STEPS if self.flat else _COMPACT_STEPS if self.compact else 1

    @property
    def min_slots(self) -> int:
        return (self.flat and self.design.flat_slots) or self.design.min_slots(self.stages)

    @cached_property
    def registers(self) -> RegisterMap:
        limits = (self.design.padded_channels(1), self.channels)
        return RegisterMap(
            [
                Register("channels", 13, "Channels that run.", limits=limits, live=False),
                Register("seed", 32, "Key of every noise generator.", live=False),
                *self.design.registers(self.channels),
                *self.stimulus.registers(self.channels),
                *capture_spec.COUNTERS,
                *faults_spec.registers(self.faults, len(self.design.pins(self.stages))),
            ]
        )

    def clocks_per_frame(self, channels: int) -> int:
        slots = max(channels, self.min_slots)
        clocks = slots * self.design.clocks_per_slot(self.stages) * self.design.ticks_per_frame
        return self.design.frame_clocks(clocks, channels)


@dataclass(frozen=True)
class Buffers:
    """The sizes of the two queues to the host. Both are powers of two."""

    packets: int
    feed_words: int
