"""Power spectral density, and the noise in a band."""

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, in_band

LOBE_BINS = 6
"""A sine's power stays within this many bins of its frequency, to better than −125 dB."""

_KAISER_BETA = 17.0
MIN_SEGMENT = 32


def window(length: int) -> np.ndarray:
    """A periodic Kaiser window, scaled so that its squares add up to one."""
    taper = np.kaiser(length + 1, _KAISER_BETA)[:-1]
    return taper / np.sqrt(taper @ taper)


def periodogram(segment: np.ndarray, taper: np.ndarray, rate_hz: float) -> np.ndarray:
    """One-sided density along the last axis, without the mean, in the taper's precision."""
    from scipy.fft import rfft  # Slow to import, and many commands never need it.

    centred = segment.astype(taper.dtype, order="C")
    centred -= centred.mean(axis=-1, keepdims=True)
    centred *= taper
    density = np.abs(rfft(centred)) ** 2
    density *= 2 / rate_hz
    density[..., 0] /= 2
    if len(taper) % 2 == 0:
        density[..., -1] /= 2
    return density


def segment_length(samples: int, segment_samples: int | None) -> int:
    length = max(samples // 4, MIN_SEGMENT) if segment_samples is None else segment_samples
    if not MIN_SEGMENT <= length <= samples:
        raise InputError(
            f"segment_samples is {length}; it must be from {MIN_SEGMENT} to {samples}."
        )
    return int(length)


def psd(
    samples_uv: ArrayLike, rate_hz: float, *, segment_samples: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies in Hz and the one-sided density in µV²/Hz, by Welch's method.

    `samples_uv` is samples, or samples × channels, and the density follows suit. Segments
    overlap by three quarters; by default each is a quarter of the record.
    """
    record = as_record(samples_uv, rate_hz, at_least=MIN_SEGMENT, many_channels=True)
    length = segment_length(len(record), segment_samples)
    taper = window(length)
    starts = range(0, len(record) - length + 1, length // 4)
    total = np.zeros((length // 2 + 1, *record.shape[1:]))
    for start in starts:
        total += periodogram(record[start : start + length].T, taper, rate_hz).T
    return np.fft.rfftfreq(length, 1 / rate_hz), total / len(starts)


def band_noise_uv(
    samples_uv: ArrayLike,
    rate_hz: float,
    band_hz: tuple[float, float],
    *,
    segment_samples: int | None = None,
) -> np.ndarray:
    """The rms of all that lies in a band: one number, or one for each channel."""
    frequencies_hz, density = psd(samples_uv, rate_hz, segment_samples=segment_samples)
    return np.sqrt(density[in_band(frequencies_hz, band_hz)].sum(axis=0) * frequencies_hz[1])


def alias_hz(frequency_hz: ArrayLike, rate_hz: float) -> np.ndarray:
    """Where a frequency lands, between 0 and half the rate, once it is sampled."""
    return np.abs((np.asarray(frequency_hz) + rate_hz / 2) % rate_hz - rate_hz / 2)
