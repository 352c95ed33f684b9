"""What the other system does to every channel, and so what its file should hold."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.signal import oaconvolve

from nefil.verify.arrays import baseline, resampled, rms
from nefil.verify.reference import Reference

EXACT, RESCALED, FILTERED = "exact", "rescaled", "filtered"
_SIGMAS = 7.0


@dataclass
class Wiring:
    """For each column of the file: the chip's channel that it follows, and how."""

    source: np.ndarray
    gain: np.ndarray
    offset: np.ndarray
    trusted: np.ndarray
    """Those that can tell the time."""

    @classmethod
    def straight(cls, channels: int) -> "Wiring":
        ones = np.ones(channels, np.float32)
        return cls(np.arange(channels), ones, 0 * ones, ones > 0)

    def clocks(self, most: int = 16) -> np.ndarray:
        """Some trusted columns, from all over the array."""
        columns = np.flatnonzero(self.trusted)
        return columns[:: -(-len(columns) // most)]


@dataclass
class Match:
    kind: str
    row: int
    position: float
    """The scenario's sample that ``row`` holds."""
    ratio: float
    wiring: Wiring
    quantum: float = 0.0
    scale: float = 1.0
    """The file's units to a step, where it states none."""
    noise: float = 0.0
    """The rms of what the match leaves unexplained on a typical channel."""
    misfit: float = 0.0
    """The same, less rounding, as a share of the signal's rms."""
    taps: np.ndarray = field(default_factory=lambda: np.ones(1, np.float32))
    """The filter, with no delay at its middle tap."""
    levels: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))
    """Each channel's mean, which is kept out of the filter."""
    keeps_level: bool = True
    drifts: bool = False
    """Whether the file's samples fall between the chip's."""

    @property
    def ringing(self) -> int:
        """Rows by a slip or an end of the file, in which the filter holds unknown samples."""
        if self.kind != FILTERED:
            return 0
        half, power = len(self.taps) // 2, self.taps.astype(np.float64) ** 2
        beyond = np.cumsum(power[:half] + power[:half:-1])[::-1] / power.sum()
        return min(2 * int(np.count_nonzero(beyond > 1e-5)) + 32, 2 * half)

    def loosened(self) -> "Match":
        """Allows for arithmetic that moves a code by a step."""
        return replace(
            self, kind=RESCALED, noise=max(self.noise, 0.5), wiring=deepcopy(self.wiring)
        )

    def expected(
        self, reference: Reference, position: float, rows: int, channels: np.ndarray | None = None
    ) -> np.ndarray:
        """The chip's channels as a faultless file would hold them."""
        chosen = slice(None) if channels is None else channels
        half = len(self.taps) // 2
        values = resampled(
            lambda start, stop: reference.read(start, stop)[:, chosen],
            position - half * self.ratio,
            self.ratio,
            rows + 2 * half,
        )
        if self.kind != FILTERED:
            return values
        levels = self.levels[chosen]
        filtered = oaconvolve((values - levels).T, self.taps[None], "valid", axes=1).T
        return np.ascontiguousarray(filtered + levels * self.keeps_level)

    def wired(
        self, reference: Reference, position: float, rows: int, columns: np.ndarray
    ) -> np.ndarray:
        """Some of the file's columns, with the faults that they are known to have."""
        values = self.expected(reference, position, rows, self.wiring.source[columns])
        return values * self.wiring.gain[columns] + self.wiring.offset[columns]

    def levelled(self, error: np.ndarray) -> np.ndarray:
        """Less what a high-pass filter longer than ``taps`` may have done."""
        return error if self.keeps_level else error - baseline(error)

    def sigma(self, wanted: np.ndarray) -> np.ndarray:
        """The rms error of a faultless channel."""
        if self.kind != FILTERED:
            return np.full(wanted.shape[1:], self.noise)
        sigma = np.hypot(self.noise, self.misfit * rms(wanted))
        if self.drifts:  # No two interpolators agree near the Nyquist frequency.
            sigma = np.maximum(sigma, 0.1 * rms(np.diff(wanted, axis=0)))
        return sigma

    def tolerance(self, wanted: np.ndarray) -> np.ndarray:
        """The largest error of one sample that is no fault."""
        # Headers round their scale.
        least = 0.002 + 1e-5 * np.abs(wanted).max(axis=0)
        if self.kind == EXACT:
            return least
        swing = 0.01 * np.ptp(wanted, axis=0) if self.kind == FILTERED else 0.0
        return least + swing + np.maximum(_SIGMAS * self.sigma(wanted), 1.05 * self.quantum)
