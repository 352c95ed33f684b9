"""What the host needs to know of a chip, and how chips are found."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, Protocol

import numpy as np

from nefil.checks.expectation import Check
from nefil.errors import InputError, unknown
from nefil.parameters import Parameter
from nefil_gateware.spec import ChipDesign

Settings = Mapping[str, Any]
Registers = Mapping[str, np.ndarray]
"""Values by register name. A scalar has one element; a register that is absent is zero."""


class ChipModel(Protocol):
    """The bit-exact twin of a chip's gateware, for some neighbouring channels."""

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From int32 ticks × channels, which it may overwrite: int16 words, and where the front
        end clipped. Both are frames × channels."""


class Decoder(Protocol):
    """What the chip's paper does off-chip. It is causal, and block sizes do not show in it."""

    def decode(self, words: np.ndarray) -> np.ndarray:
        """int16 frames × channels, a whole number of samples, to int16 samples × channels."""

    def change(self, settings: Settings) -> None:
        """The next words were taken with these settings."""


class Chip(ABC):
    design: ChipDesign
    summary: str
    source: str
    """Where the chip is described."""
    settings: tuple[Parameter, ...]
    frames_per_sample: int
    settle_frames: int
    """Frames between the bring-up and time zero, in which the filters forget their start."""
    noise_band_hz: tuple[float, float]
    independent_channels: bool = True
    """Whether the model may run groups of channels apart, each on its own core."""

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

    @abstractmethod
    def model(self, channels: range) -> ChipModel: ...

    @abstractmethod
    def decoder(self, channels: int, settings: Settings) -> Decoder: ...

    @abstractmethod
    def overloaded(self, words: np.ndarray) -> np.ndarray:
        """Which words lie beyond the converter's linear range."""

    def health(self, counters: Mapping[str, int]) -> list[Check]:
        """Verdicts on the chip's own read-only registers, after a run."""
        return []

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

    def delay_s(self, settings: Settings) -> float:
        """The chain's group delay at low frequencies."""
        frequencies_hz = self.rate_hz / 100 * np.array([1, 1.001])
        low, high = self.response(settings, True, frequencies_hz)
        return float(np.angle(low / high) / (2 * np.pi * np.diff(frequencies_hz)[0]))


def chip_names() -> list[str]:
    return sorted({entry.name for entry in entry_points(group="nefil.chips")})


@cache
def _load(name: str) -> Chip:
    try:
        return entry_points(group="nefil.chips")[name].load()
    except Exception as error:  # A broken plug-in must not take the others down.
        raise InputError(f"the chip {name!r} is installed but does not load: {error}") from error


def find_chip(name: object) -> Chip:
    key = str(name).strip().lower()
    if key not in chip_names():
        raise InputError(unknown("chip", name, chip_names()))
    return _load(key)
