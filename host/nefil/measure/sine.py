"""The three- and four-parameter sine fits of IEEE 1241."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, check_frequency

_MAX_STEPS = 40
_SETTLED_CYCLES = 1e-9


@dataclass(frozen=True)
class SineFit:
    """offset + amplitude × sin(2π × frequency × t + phase), with t = 0 at the first sample."""

    frequency_hz: float
    amplitude_uv: float
    phase_rad: float
    offset_uv: float
    residual_rms_uv: float


def coherent_frequency_hz(near_hz: float, rate_hz: float, samples: int) -> float:
    """The nearest sine that fills a record with whole cycles and takes no phase twice."""
    check_frequency(near_hz, rate_hz)
    cycles = [each for each in range(1, (samples + 1) // 2) if math.gcd(each, samples) == 1]
    if not cycles:
        raise InputError(f"samples is {samples}; a whole cycle needs at least 3.")
    return min(cycles, key=lambda each: abs(each - near_hz * samples / rate_hz)) * rate_hz / samples


def fit_sine3(samples_uv: ArrayLike, rate_hz: float, frequency_hz: float) -> SineFit:
    """Least-squares amplitude, phase and offset of a sine whose frequency is known."""
    record = as_record(samples_uv, rate_hz, at_least=3)
    check_frequency(frequency_hz, rate_hz)
    angle = 2 * np.pi * frequency_hz / rate_hz * np.arange(len(record))
    design = np.column_stack([np.sin(angle), np.cos(angle), np.ones(len(record))])
    sine, cosine, offset = weights = np.linalg.lstsq(design, record, rcond=None)[0]
    return SineFit(
        frequency_hz=float(frequency_hz),
        amplitude_uv=float(np.hypot(sine, cosine)),
        phase_rad=float(np.arctan2(cosine, sine)),
        offset_uv=float(offset),
        residual_rms_uv=float(np.std(record - design @ weights)),
    )


def fit_sine4(samples_uv: ArrayLike, rate_hz: float, frequency_hz: float | None = None) -> SineFit:
    """As `fit_sine3`, with the frequency fitted too.

    The search starts at the record's strongest sine, or at `frequency_hz`, which must be right
    to half a cycle over the record.
    """
    record = as_record(samples_uv, rate_hz, at_least=4)
    if np.ptp(record) == 0:
        raise InputError("samples_uv is constant: it holds no sine to fit.")
    if frequency_hz is None:
        spectrum = np.abs(np.fft.rfft(record - record.mean(), 4 * len(record)))
        frequency_hz = (1 + int(spectrum[1:-1].argmax())) * rate_hz / (4 * len(record))
    check_frequency(frequency_hz, rate_hz)

    # Time runs from −½ to ½, which keeps the frequency's column apart from the phase's.
    time = (np.arange(len(record)) - (len(record) - 1) / 2) / len(record)
    cycles = frequency_hz * len(record) / rate_hz
    for _ in range(_MAX_STEPS):
        sin, cos = np.sin(2 * np.pi * cycles * time), np.cos(2 * np.pi * cycles * time)
        design = np.column_stack([sin, cos, np.ones(len(record))])
        sine, cosine, _ = np.linalg.lstsq(design, record, rcond=None)[0]
        slope = 2 * np.pi * time * (sine * cos - cosine * sin)
        step = np.linalg.lstsq(np.column_stack([design, slope]), record, rcond=None)[0][3]
        cycles = np.clip(cycles + np.clip(step, -0.25, 0.25), 1e-3, len(record) / 2 - 1e-3)
        if abs(step) < _SETTLED_CYCLES:
            break
    return fit_sine3(record, rate_hz, cycles * rate_hz / len(record))
