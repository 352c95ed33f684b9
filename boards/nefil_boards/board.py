"""What a board tells the rest of nefil about itself, and what its flow takes and gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from nefil_boards.link import Link
from nefil_gateware.spec import EmulatorSpec
from nefil_gateware.stimulus.spec import DEFAULT_TONES, SOURCES
from nefil_soc.build_spec import BuildSpec

LUTS, FLIP_FLOPS, BLOCK_RAMS, MULTIPLIERS = "LUTs", "flip-flops", "block RAMs", "multipliers"


class RefusedError(ValueError):
    """The board cannot do what was asked of it. The message is for the user."""


@dataclass(frozen=True)
class Capacity:
    """A chip's default build on a board."""

    channels: int
    stages: int
    tones: int = DEFAULT_TONES
    sources: tuple[str, ...] = SOURCES
    back_end_stages: int | None = None
    """For a user's back-end that states none, where ``stages`` would ask for other ports."""


@dataclass(frozen=True)
class Job:
    """One build. Whatever here changes the gateware is also among ``spec.options``."""

    spec: BuildSpec
    folder: Path
    """It exists, and holds no earlier build."""
    clock_hz: float
    ip_address: str | None = None
    scope: bool = False
    seed: int = 1
    tries: int = 1
    system_tools: bool = False
    say: Callable[[str], None] = lambda step: None


@dataclass(frozen=True)
class Built:
    """What a flow made. It leaves ``csr.csv`` in the job's folder too."""

    bitstream: Path | None
    timing_met: bool | None
    """None where nothing was routed."""
    pins: list[dict[str, str]]
    """As ``header.add_header`` gives them."""
    clocks: dict[str, dict[str, float]] = field(default_factory=dict)
    """``required_hz`` and ``achieved_hz`` of each."""
    resources: dict[str, dict[str, int]] = field(default_factory=dict)
    """``used`` and ``available`` of each."""
    seed: int | None = None
    tools: dict[str, str] = field(default_factory=dict)
    """Each tool's version."""
    note: str = ""
    """What the user must still do, if anything."""
    paths: dict[str, dict[str, float]] = field(default_factory=dict)
    """``limit_s`` and ``delay_s`` from each clock on the header to the pins that follow it."""


class Board(ABC):
    """A board with a flow of its own derives from this, and the others from ``OpenBoard``."""

    name: str
    summary: str
    device: str
    link: Link
    clock_hz: float
    """The default for the emulator's clock, which the CPU and the link then share."""
    capacities: Mapping[str, Capacity]
    """By chip."""
    header: Mapping[str, str]
    """The header's pins in the order of use: the name on the board, and the FPGA's pin."""
    clock_places: tuple[str, ...] = ()
    """Those of the header's pins that lead straight to the FPGA's clock network."""
    programmer: tuple[str, ...] = ()
    """What tells openFPGALoader the board. Empty where ``nefil flash`` does not apply."""
    compact: bool = False
    """Its builds trade speed for size."""

    def nearest_clock_hz(self, wanted_hz: float) -> float:
        """The clock that the board would really make. Raises ``RefusedError`` if there is none."""
        return wanted_hz

    def shortages(self, emulator: EmulatorSpec, scope: bool) -> list[str]:
        """In words, what the FPGA has too little of. It takes seconds, and runs no tool."""
        return []

    def check_tools(self, system_tools: bool) -> None:  # noqa: B027
        """Raises ``BuildError`` if one is missing, before an earlier build is replaced."""

    @abstractmethod
    def build(self, job: Job) -> Built:
        """Raises ``BuildError`` if a tool is missing or fails."""
