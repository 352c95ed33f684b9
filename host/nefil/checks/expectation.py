"""What theory says a recording should hold. The physical checks compare the samples with it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Check:
    """One line of a run's verdict."""

    name: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class ExpectedTone:
    """A steady sine on one channel. Sines that share a channel and frequency come as one."""

    channel: int
    frequency_hz: float
    amplitude_uv: float
    """Peak, as it should appear in the recording: the chain's response is included."""


@dataclass(frozen=True)
class Expectation:
    """Theory's prediction for a whole run."""

    rate_hz: float
    channels: int
    step_uv: float
    """One step of the chip's converter, at the electrode."""
    tones: Sequence[ExpectedTone]
    noise_band_hz: tuple[float, float]
    """The band in which the noise floor is judged."""
    noise_psd: Callable[[np.ndarray], np.ndarray]
    """Frequencies in Hz to one-sided µV²/Hz in the recording, frequencies × channels. It holds
    every random source, and leaves out the converter's quantisation."""
    quantisation_psd: Callable[[np.ndarray], np.ndarray]
    """Frequencies in Hz to the converter's one-sided µV²/Hz for a busy input. A quiet input may
    give anything from none of it to a few times as much."""
    unpredictable: frozenset[int] = frozenset()
    """Channels that also carry a signal with no closed form, such as a replayed recording."""
    unsteady: frozenset[int] = frozenset()
    """Channels on which a change, the start-up or the chip's own work shows."""
    nonlinearity: Callable[[float], float] = lambda peak_uv: 0.0
    """From the peak of a channel's tones to the share by which the chip may bend them."""
