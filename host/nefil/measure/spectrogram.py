"""The constant-Q transform, and the response that a repeated stimulus evokes in it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, check_frequency, check_positive

BAND_HZ = (8.3, 1200.0)


@dataclass(frozen=True, eq=False)
class Spectrogram:
    frequencies_hz: np.ndarray
    times_s: np.ndarray
    values: np.ndarray
    """Frequencies × times."""


def _centres_hz(band_hz: tuple[float, float], per_octave: float, rate_hz: float) -> np.ndarray:
    low_hz, high_hz = band_hz
    check_positive(per_octave=per_octave)
    if not 0 < low_hz <= high_hz:
        raise InputError(f"band_hz is {band_hz}; pass (low, high), both above 0.")
    check_frequency(high_hz, rate_hz)
    return np.geomspace(low_hz, high_hz, 1 + round(per_octave * np.log2(high_hz / low_hz)))


def _wavelet(cycles_per_sample: float, cycles: float) -> np.ndarray:
    """A Hann window's worth of a complex tone, scaled so that a sine reads as its peak."""
    half = cycles / cycles_per_sample / 2
    time = np.arange(-int(half), int(half) + 1)
    taper = np.cos(np.pi / 2 * time / half) ** 2
    tone = np.exp(2j * np.pi * cycles_per_sample * time)
    # An electrode's offset can be a thousand times the signal, so none of it may leak.
    return 2 * taper * (tone - np.average(tone, weights=taper)) / taper.sum()


def _magnitudes(
    record: np.ndarray, starts: np.ndarray, length: int, centres: np.ndarray, cycles: float
) -> Iterator[np.ndarray]:
    """For each centre, in cycles a sample: stretches × samples. The record's ends are mirrored."""
    from scipy.signal import fftconvolve  # Slow to import.

    if not 2 <= cycles <= len(record) * centres[0]:
        raise InputError(
            f"cycles is {cycles:g}, and the record holds {len(record) * centres[0]:.3g} of the "
            "lowest frequency; pass from 2 to that many, or more samples, or a higher band."
        )
    margin = len(_wavelet(centres[0], cycles)) // 2
    padded = np.pad(record, margin, "reflect")
    for centre in centres:
        wavelet = _wavelet(centre, cycles)
        offsets = np.arange(length + len(wavelet) - 1) + margin - len(wavelet) // 2
        yield np.abs(fftconvolve(padded[starts[:, None] + offsets], wavelet[None], "valid", axes=1))


def constant_q(
    samples_uv: ArrayLike,
    rate_hz: float,
    *,
    band_hz: tuple[float, float] = BAND_HZ,
    per_octave: float = 8,
    cycles: float = 6,
    step_s: float = 1e-3,
) -> Spectrogram:
    """Peak amplitudes in µV. Each frequency is seen through a Hann window of `cycles` periods."""
    record = as_record(samples_uv, rate_hz, at_least=4)
    check_positive(step_s=step_s)
    centres_hz, step = _centres_hz(band_hz, per_octave, rate_hz), max(round(step_s * rate_hz), 1)
    rows = _magnitudes(record, np.zeros(1, int), len(record), centres_hz / rate_hz, cycles)
    values = np.array([row[0, ::step].copy() for row in rows])
    return Spectrogram(centres_hz, np.arange(0, len(record), step) / rate_hz, values)


def evoked_spectrogram(
    samples_uv: ArrayLike,
    rate_hz: float,
    onsets_s: ArrayLike,
    *,
    window_s: tuple[float, float] = (-0.1, 0.2),
    baseline_s: tuple[float, float] = (-0.1, -0.1 + 200 / 30e3),
    band_hz: tuple[float, float] = BAND_HZ,
    per_octave: float = 8,
    cycles: float = 6,
    step_s: float = 1e-3,
) -> Spectrogram:
    """The median over trials of `constant_q`, as z-scores against the baseline.

    Onsets count from the first sample; the window, the baseline and the result's times count from
    an onset. Each frequency's mean and deviation are those of all trials' baselines together: one
    trial's is too short for a slow wavelet to vary in.
    """
    record = as_record(samples_uv, rate_hz, at_least=4)
    check_positive(step_s=step_s)
    centres_hz, step = _centres_hz(band_hz, per_octave, rate_hz), max(round(step_s * rate_hz), 1)
    window, baseline = (
        _samples("window_s", window_s, rate_hz),
        _samples("baseline_s", baseline_s, rate_hz),
    )
    first, stop = min(window[0], baseline[0]), max(window[-1], baseline[-1]) + 1
    starts = np.rint(np.ravel(onsets_s) * rate_hz) + first
    if len(starts) < 2:
        raise InputError(f"onsets_s has {len(starts)} trials; this needs at least 2.")
    if not (inside := (starts >= 0) & (starts + stop - first <= len(record))).all():
        trial = int(inside.argmin())
        raise InputError(
            f"trial {trial}, at {np.ravel(onsets_s)[trial]:g} s, does not lie whole within the "
            f"record's {len(record) / rate_hz:g} s; leave it out, or shorten the window."
        )
    if not np.ptp(record):
        raise InputError("samples_uv is constant, so its baseline has no deviation to score by.")
    scores = []
    for row in _magnitudes(record, starts.astype(int), stop - first, centres_hz / rate_hz, cycles):
        before = row[:, baseline - first]
        median = np.median(row[:, window[::step] - first], axis=0)
        scores.append((median - before.mean()) / before.std())
    return Spectrogram(centres_hz, window[::step] / rate_hz, np.array(scores))


def _samples(name: str, span_s: tuple[float, float], rate_hz: float) -> np.ndarray:
    first, stop = np.rint(np.multiply(span_s, rate_hz))
    if not -np.inf < first < stop < np.inf:
        raise InputError(f"{name} is {span_s}; pass (start, end) with a sample between them.")
    return np.arange(int(first), int(stop))
