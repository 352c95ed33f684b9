"""What the host needs to know of a chip, and how chips are found."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from nefil.carried import Carried
from nefil.checks.expectation import Check
from nefil.driver import Driver, Port
from nefil.errors import InputError, unknown
from nefil.parameters import Parameter
from nefil.recording import StreamKind
from nefil_gateware.spec import ChipDesign, Write

if TYPE_CHECKING:
    from nefil.bench.work import Work
    from nefil.reproduce import Experiment
    from nefil.signals.program import Program

Settings = Mapping[str, Any]
Registers = Mapping[str, np.ndarray]
"""Values by register name. A scalar has one element; a register that is absent is zero."""


@dataclass(frozen=True)
class Setup:
    """What a scenario starts its chip with."""

    settings: Settings
    channels: int
    seed: int
    ideal: bool
    electrode: Mapping[str, Any] | None = None


class ChipModel(ABC):
    """The bit-exact twin of a chip's gateware, for some neighbouring channels."""

    @abstractmethod
    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From int32 ticks × channels, which it may overwrite: int16 frames × words, and frames ×
        channels that say where the front end clipped."""

    def current(self, registers: Registers, first_tick: int, ticks: int) -> np.ndarray | None:
        """What the chip sends through the electrodes in the next ``run``: int32 current steps."""
        return None

    def counters(self) -> Mapping[str, int]:
        """The chip's read-only registers. Those of several groups of channels are added up."""
        return {}


@dataclass(frozen=True)
class Decoded:
    """Each array is samples × channels."""

    signal: np.ndarray
    """int16."""
    streams: Mapping[str, np.ndarray] = field(default_factory=dict)
    """int16, one for each of ``Chip.streams``."""
    invalid: np.ndarray | None = None
    """Where the chip was busy with something other than its input."""


class Decoder(Protocol):
    """What the chip's paper does off-chip. It is causal, and block sizes do not show in it."""

    def decode(self, words: np.ndarray) -> Decoded:
        """From int16 frames × words, which make a whole number of samples."""

    def change(self, settings: Settings) -> None:
        """The next words were taken with these settings."""


class Chip(ABC):
    design: ChipDesign
    summary: str
    source: str
    """Where the chip is described."""
    settings: tuple[Parameter, ...]
    fixed_settings: frozenset[str] = frozenset()
    """Those that cannot change during a run: all that set a rate or a stream belong here."""
    frames_per_sample: int
    settle_frames: int
    """Frames between the bring-up and time zero, in which the filters forget their start."""
    noise_band_hz: tuple[float, float]
    independent_channels: bool = True
    """Whether the model may run groups of channels apart, each on its own core."""
    sums_channels: bool = False
    """Its decoder adds each channel to the next, so a wrong word shows on all that follow."""
    reference_channel: int | None = None
    """A channel that runs beyond the recorded ones and is wired to the reference electrode. With
    one, a common-mode signal reaches every input whole, and the chip itself must cancel it."""
    setup: Setup
    """Only on a copy from ``configured``."""

    def configured(self, setup: Setup) -> Self:
        """The copy that a scenario uses. A chip may give it other rates, or refuse the set-up."""
        chip = copy(self)
        chip.setup = setup
        return chip

    @property
    def name(self) -> str:
        return self.design.name

    @property
    def rate_hz(self) -> float:
        """Of the decoded signal."""
        return self.design.frame_rate_hz / self.frames_per_sample

    @abstractmethod
    def demo(self, channels: int | None) -> dict[str, Any]:
        """The built-in scenario, as a scenario file's tables."""

    @abstractmethod
    def positions_um(self, channels: int) -> np.ndarray:
        """The electrodes' places, channels × 2."""

    @abstractmethod
    def registers(self, settings: Settings, ideal: bool) -> dict[str, np.ndarray]: ...

    def load(self, program: "Program") -> None:  # noqa: B027
        """Last of all, sets the registers that depend on the signals or the electrodes."""

    def warnings(self, program: "Program", settings: Settings) -> list[str]:
        """What is known before a run to spoil its result."""
        return []

    def driver(self, port: Port) -> Driver:
        return Driver(port, self.design.bring_up_frames)

    def firmware_writes(self, states: Mapping[int, Registers], frames: int) -> Iterable[Write]:
        """For an export of so many ``frames``: what ``driver.c`` writes and its twin does not.
        ``states`` has the twin's registers from frame 0, and from each frame that changes them."""
        return ()

    def carried(self) -> Iterable[Carried]:
        """With them, faults on the pins show in a recording."""
        return ()

    @abstractmethod
    def model(self, channels: range) -> ChipModel: ...

    @abstractmethod
    def decoder(self, channels: int, settings: Settings) -> Decoder: ...

    def memory_samples(self, settings: Settings) -> float:
        """For how many samples a wrong word can still move the decoded signal by more than a step.
        It may be infinite."""
        return 0

    def streams(self, settings: Settings) -> Mapping[str, StreamKind]:
        """What it records beside ``signal``, at the same rate."""
        return {}

    @abstractmethod
    def overloaded(self, words: np.ndarray) -> np.ndarray:
        """Frames × channels: where the words lie beyond the converter's linear range."""

    def health(self, counters: Mapping[str, int], last: Mapping[str, np.ndarray]) -> list[Check]:
        """Verdicts after a run, on the read-only registers and on each stream's last steps,
        ``signal`` included. On the model, the counters are ``ChipModel.counters``. After a
        bring-up that failed, there are no steps."""
        return []

    def benchmarks(self, length: float) -> "Sequence[Work]":
        """Rows of its own for ``nefil bench``. ``length`` scales the work of each."""
        return ()

    def experiments(self) -> "Sequence[Experiment]":
        """They measure it as its paper did."""
        return ()

    # Theory, for the physical checks. It is stated apart from the model on purpose.

    @abstractmethod
    def step_uv(self, settings: Settings) -> float:
        """One step of the decoded signal, at the electrode."""

    @abstractmethod
    def converter_step_uv(self, settings: Settings) -> float: ...

    @abstractmethod
    def response(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        """Complex gain from the electrode to the decoded signal."""

    @abstractmethod
    def noise_psd(self, settings: Settings, ideal: bool, frequencies_hz: np.ndarray) -> np.ndarray:
        """The front end's noise at the electrode, in V²/Hz."""

    @abstractmethod
    def quantisation_psd(self, settings: Settings, frequencies_hz: np.ndarray) -> np.ndarray:
        """The converter's noise in the decoded signal, in µV²/Hz."""

    def channel_gains(self, settings: Settings) -> np.ndarray:
        """Each channel's gain, as a multiple of ``response``."""
        return np.ones(self.setup.channels)

    def nonlinearity(self, settings: Settings, peak_uv: float) -> float:
        """The share by which compression and the converter's uneven steps may move a tone, on a
        channel whose tones add up to this peak."""
        return 0.0

    def channel_delays_s(self, settings: Settings) -> np.ndarray:
        """Each channel's delay beyond ``delay_s``. One that is sampled later has less."""
        return np.zeros(self.setup.channels)

    def leakage(self, path: str) -> np.ndarray | None:
        """The signed share of a ``common`` or ``supply`` voltage that shows on each channel, as if
        at the electrode. ``None`` leaves it to the signal's own ``rejection``."""
        return None

    def delay_s(self, settings: Settings) -> float:
        """The chain's group delay at low frequencies."""
        frequencies_hz = self.rate_hz / 100 * np.array([1, 1.001])
        low, high = self.response(settings, True, frequencies_hz)
        return float(np.angle(low / high) / (2 * np.pi * np.diff(frequencies_hz)[0]))


def chip_names() -> list[str]:
    return sorted({entry.name for entry in entry_points(group="nefil.chips")})


@cache
def _load(name: str) -> Chip:
    if name not in chip_names():
        raise InputError(unknown("chip", name, chip_names()))
    try:
        return entry_points(group="nefil.chips")[name].load()
    except Exception as error:  # A broken plug-in must not take the others down.
        raise InputError(f"the chip {name!r} is installed but does not load: {error}") from error


def find_chip(name: object) -> Chip:
    return _load(str(name).strip().lower())
