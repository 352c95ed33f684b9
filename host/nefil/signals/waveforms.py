"""The shapes of spikes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from nefil.errors import InputError

BUILT_IN_S = 2e-3
_MOST_VALUES = 1 << 16
_BUILT_IN_MS = (
    # The trough's σ; then the after-peak's share, delay and σ; then the share of the peak before.
    (0.12, 0.35, 0.52, 0.24, 0.08),
    (0.08, 0.45, 0.26, 0.13, 0.04),
    (0.14, 0.28, 0.62, 0.22, 0.14),
    (0.10, 0.22, 0.45, 0.26, 0.22),
    (0.09, 0.55, 0.32, 0.17, 0.00),
    (0.13, 0.42, 0.50, 0.20, 0.03),
)


@dataclass(frozen=True, eq=False)
class Waveform:
    """A function of the time since a spike's onset. It is zero from ``duration_s`` on."""

    shape: Callable[[np.ndarray], np.ndarray]
    duration_s: float
    rate_hz: float
    """Points a second that do it justice."""

    def at(self, time_s: np.ndarray) -> np.ndarray:
        return np.where(time_s < self.duration_s, self.shape(time_s.clip(0, self.duration_s)), 0.0)


def _three_phases(form: tuple[float, ...], time_s: np.ndarray) -> np.ndarray:
    width, after, delay, after_width, before = form
    time_ms = time_s * 1e3 - 0.625

    def bump(centre: float, sigma: float) -> np.ndarray:
        return np.exp(-(((time_ms - centre) / sigma) ** 2) / 2)

    taper = np.minimum(np.minimum(time_s, BUILT_IN_S - time_s) / 0.15e-3, 1)
    return (before * bump(-0.25, 0.1) - bump(0, width) + after * bump(delay, after_width)) * taper


BUILT_IN = tuple(Waveform(partial(_three_phases, form), BUILT_IN_S, 20e3) for form in _BUILT_IN_MS)


def _rows(path: Path) -> np.ndarray:
    """Waveforms × samples. Of a sorter's templates, each one's largest channel is taken."""
    try:
        if not path.is_file():
            raise OSError("there is no such file")
        array = np.atleast_2d(np.lib.format.open_memmap(path, "r"))
    except (OSError, ValueError, EOFError) as error:
        raise InputError(f"{path} cannot be read as a .npy array: {error}.") from None
    count, samples = array.shape[:2]
    if array.ndim > 3 or samples < 3 or not array.size or count * samples > _MOST_VALUES:
        raise InputError(
            f"{path} has the shape {array.shape}. Give waveforms × samples, or that × channels, "
            f"with 3 samples or more each and at most {_MOST_VALUES} in all."
        )
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{path} must hold finite real numbers.")
    templates = (each.reshape(samples, -1).astype(float) for each in array)
    return np.array([each[:, np.abs(each).max(axis=0).argmax()] for each in templates])


def load_waveforms(path: Path, rate_hz: float) -> tuple[Waveform, ...]:
    """From a ``.npy`` file. Each gains a zero at both ends."""
    from scipy.interpolate import CubicSpline  # Slow to import.

    rows = _rows(path)
    peaks = np.abs(rows).max(axis=1)
    if not peaks.all():
        raise InputError(f"{path}: waveform {peaks.argmin()} is all zeros.")
    if (raised := np.abs(rows[:, [0, -1]]).max(axis=1) > peaks / 2).any():
        raise InputError(
            f"{path}: waveform {raised.argmax()} starts or ends above half its peak. Take its "
            "baseline away, and give waveforms × samples, not samples × waveforms."
        )
    padded = np.pad(rows, ((0, 0), (1, 1)))
    times_s = np.arange(padded.shape[1]) / rate_hz
    return tuple(Waveform(CubicSpline(times_s, row), times_s[-1], rate_hz) for row in padded)
