"""A scenario as the device takes it: register values and a replay feed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from nefil.chip import Chip
from nefil.errors import InputError
from nefil.signals.replay_feed import ReplayFeed
from nefil.units import format_quantity
from nefil_gateware.stimulus.spec import FULL_SCALE_V, LEVEL_BITS, VOLTS_PER_STEP

NOISE_CREST = 6.0
"""The peak allowed for in noise, in units of its rms."""


@dataclass(frozen=True)
class Tone:
    channel: int
    frequency_hz: float
    phasor_v: complex


def voltage_steps(volts: np.ndarray | float) -> np.ndarray:
    """±0.5 V itself is one step out of reach, and is taken as the last step within it."""
    most = (1 << LEVEL_BITS) - 1
    return np.clip(np.rint(np.atleast_1d(volts) / VOLTS_PER_STEP), -most, most).astype(np.int64)


class Program:
    """Signals add themselves to it. Beside the registers it keeps their meaning, for checks."""

    def __init__(self, chip: Chip, channels: int, seed: int, zero_frame: int) -> None:
        self.chip, self.channels = chip, channels
        self.zero_frame = zero_frame
        """The frame, counted from the reset, at which time zero lies."""
        self.running_channels = chip.design.padded_channels(channels)
        self.registers: dict[str, np.ndarray] = {}
        self.feed: ReplayFeed | None = None
        self.tones: list[Tone] = []
        self.noise_psds: list[tuple[Sequence[int], Callable[[np.ndarray], np.ndarray]]] = []
        """Channels, and their V²/Hz at given frequencies."""
        self.unpredictable: set[int] = set()
        self._peaks_v = np.zeros(channels)
        self._totals: dict[str, np.ndarray] = {}
        self.set("channels", self.running_channels)
        self.set("seed", seed)

    @property
    def tick_rate_hz(self) -> float:
        return self.chip.design.tick_rate_hz

    @property
    def zero_tick(self) -> int:
        return self.zero_frame * self.chip.design.ticks_per_frame

    def set(self, name: str, value: int | np.ndarray) -> None:
        self.registers[name] = np.atleast_1d(value).astype(np.int64)

    def table(self, name: str) -> np.ndarray:
        """A register with an element for each channel, to fill in."""
        return self.registers.setdefault(name, np.zeros(self.running_channels, np.int64))

    def total(self, name: str) -> np.ndarray:
        """A float for each channel, in which signals of one kind add up before rounding."""
        return self._totals.setdefault(name, np.zeros(self.running_channels))

    def reserve(self, channels: Sequence[int], peak_v: np.ndarray | float) -> None:
        """Claims part of the stimulus's range, so that no sum is ever cut off unannounced."""
        self._peaks_v[list(channels)] += np.abs(peak_v)
        worst = int(self._peaks_v.argmax())
        if self._peaks_v[worst] > FULL_SCALE_V:
            raise InputError(
                f"the signals on channel {worst} could add up to {self._peaks_v[worst]:.3g} V. "
                f"The stimulus spans ±{format_quantity(FULL_SCALE_V, 'V')}."
            )
