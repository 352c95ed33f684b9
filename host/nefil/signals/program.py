"""A scenario as the device takes it: register values and a replay feed."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from nefil.chip import Chip
from nefil.errors import InputError
from nefil.signals.replay_feed import ReplayFeed
from nefil.subset import Subset
from nefil.units import format_quantity
from nefil_gateware.stimulus.spec import (
    FULL_SCALE_V,
    LEVEL_BITS,
    PATTERN_NAMES,
    REPLAY_SAMPLE_BITS,
    VOLTS_PER_STEP,
)

if TYPE_CHECKING:
    from nefil.signals.electrode import Electrodes
    from nefil.signals.population import Population

NOISE_CREST = 6.0
"""The peak allowed for in noise, in units of its rms."""
_REPLAY_MEAN_S = 0.2
"""A replayed file's offset is its mean over so much of its start."""


@dataclass(frozen=True)
class Tone:
    channel: int
    frequency_hz: float
    phasor_v: complex


@dataclass(frozen=True)
class Event:
    """One that repeats. ``count`` is ``None`` where it has no end."""

    kind: str
    start_s: float
    period_s: float
    count: int | None
    duration_s: float


def voltage_steps(volts: np.ndarray | float) -> np.ndarray:
    """±0.5 V itself is one step out of reach, and is taken as the last step within it."""
    most = (1 << LEVEL_BITS) - 1
    return np.clip(np.rint(np.atleast_1d(volts) / VOLTS_PER_STEP), -most, most).astype(np.int64)


class Program:
    """Signals add themselves to it. Beside the registers it keeps their meaning, for checks."""

    def __init__(
        self,
        chip: Chip,
        positions_um: np.ndarray,
        seed: int,
        ideal: bool,
        zero_frame: int,
        first_frame: int = 0,
    ) -> None:
        """``first_frame`` is where the registers take effect. Signals go on from there as if they
        had always been on."""
        self.chip, self.positions_um, self.ideal = chip, positions_um, ideal
        self.channels = channels = len(positions_um)
        self._seed = seed
        self.elapsed_ticks = (first_frame - zero_frame) * chip.design.ticks_per_frame
        """From time zero to the first frame."""
        self.zero_frame = zero_frame
        """The frame, counted from the reset, at which time zero lies."""
        self.running_channels = chip.design.padded_channels(channels)
        self.registers: dict[str, np.ndarray] = {}
        self.subset: Subset | None = None
        """None where the link carries every channel."""
        self.feed: ReplayFeed | None = None
        self.tones: list[Tone] = []
        self.raised: list[Tone] = []
        """Tones that a current raises. Unlike the others, they show on an open site too."""
        self.events: list[Event] = []
        self.population: Population | None = None
        self.electrodes: Electrodes | None = None
        self.noise_psds: list[tuple[Sequence[int], Callable[[np.ndarray], np.ndarray]]] = []
        """Channels, and their V²/Hz at given frequencies."""
        self.site_psds: list[tuple[Sequence[int], Callable[[np.ndarray], np.ndarray]]] = []
        """The same, for noise that shows on an open site too."""
        self.unpredictable: set[int] = set()
        self._peaks_v = np.zeros(channels)
        self._totals: dict[str, np.ndarray] = {}
        self._uses: Counter[str] = Counter()
        self.set("channels", self.running_channels)
        self.set("seed", seed)

    @property
    def tick_rate_hz(self) -> float:
        return self.chip.design.tick_rate_hz

    @property
    def link_words(self) -> int:
        """The 32-bit words that the link carries for one frame."""
        whole = self.chip.design.frame_words(self.running_channels)
        return self.subset.frame_words if self.subset else whole

    @property
    def zero_tick(self) -> int:
        return self.zero_frame * self.chip.design.ticks_per_frame

    def set(self, name: str, value: int | np.ndarray) -> None:
        self.registers[name] = np.atleast_1d(value).astype(np.int64)

    def set_weights(self, name: str, weights: np.ndarray) -> None:
        for number, weight in enumerate(weights):
            self.set(f"{name}{number}", weight)

    def table(self, name: str, count: int | None = None) -> np.ndarray:
        """A register to fill in. By default it has an element for each channel."""
        return self.registers.setdefault(name, np.zeros(count or self.running_channels, np.int64))

    def pattern(self) -> str:
        """The name of a pattern source that is still free."""
        for name in PATTERN_NAMES:
            if f"{name}_on" not in self.registers:
                return name
        raise InputError(
            f"a build holds {len(PATTERN_NAMES)} signals in all of the kinds mains, ripple, pulses "
            "and motion."
        )

    def random(self, purpose: str) -> np.random.RandomState:
        """For what is drawn once, and differently on each call. NumPy keeps this stream stable."""
        self._uses[purpose] += 1
        return np.random.RandomState([self._seed, self._uses[purpose], *purpose.encode()])

    def scatter(self, purpose: str, channels: Sequence[int]) -> np.ndarray:
        """A standard normal number for each channel, which depends on no other channel."""
        return self.random(purpose).standard_normal(self.channels)[list(channels)]

    def reaching_tones(self) -> list[Tone]:
        """Those at the chip's inputs."""
        cut = self.electrodes.cut if self.electrodes else np.zeros(self.channels, bool)
        return [tone for tone in self.tones if not cut[tone.channel]] + self.raised

    def standing_offsets(self) -> np.ndarray:
        """Voltage steps that an input capacitor holds if its chip was powered long ago."""
        offsets = np.zeros(self.running_channels) + self.registers.get("offset_level", 0)
        if feed := self.feed:
            means = feed.rows(0, math.ceil(_REPLAY_MEAN_S * feed.rate_hz)).mean(axis=0)
            offsets[: len(means)] += means * feed.levels / (1 << REPLAY_SAMPLE_BITS - 1)
        if self.electrodes:
            offsets[np.flatnonzero(self.electrodes.cut)] = 0
        return offsets

    def seconds_in_range(self) -> float:
        """Until when, after time zero, no drift can take a sum beyond the stimulus's range."""
        slopes, levels_v = (self.total(name)[: self.channels] for name in ("drift", "offset"))
        room_v = FULL_SCALE_V - self._peaks_v + np.abs(levels_v) - np.sign(slopes) * levels_v
        with np.errstate(over="ignore"):
            return float((room_v[slopes != 0] / np.abs(slopes[slopes != 0])).min(initial=np.inf))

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
