"""Checks on the arguments that the measurements share."""

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError


def as_record(
    samples_uv: ArrayLike, rate_hz: float, *, at_least: int, many_channels: bool = False
) -> np.ndarray:
    """The samples as floats, time along the first axis."""
    try:
        record = np.asarray(samples_uv, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("samples_uv is not an array of numbers.") from None
    if not 0 < rate_hz < np.inf:
        raise InputError(f"rate_hz is {rate_hz}; it must be above 0.")
    if record.ndim != 1 and not (many_channels and record.ndim == 2):
        wanted = "samples, or samples × channels" if many_channels else "one channel's samples"
        raise InputError(f"samples_uv has the shape {record.shape}; pass {wanted}.")
    if len(record) < at_least:
        raise InputError(f"samples_uv has {len(record)} samples; this needs at least {at_least}.")
    if not np.isfinite(record).all():
        raise InputError("samples_uv holds NaN or infinity; pass a stretch without gaps.")
    return record


def in_band(frequencies_hz: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    """Which bins of a spectrum lie in the band."""
    low_hz, high_hz = band_hz
    inside = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    if not inside.any():
        raise InputError(
            f"band_hz {band_hz} holds no bin of a spectrum that runs to {frequencies_hz[-1]:g} Hz "
            f"in steps of {frequencies_hz[1]:g} Hz; pass (low, high) inside it, or more samples."
        )
    return inside


def check_positive(**values: ArrayLike) -> None:
    for name, value in values.items():
        if not (np.isfinite(value) & np.greater(value, 0)).all():
            raise InputError(f"{name} is {value!s}; it must be above 0.")


def check_frequency(frequency_hz: float, rate_hz: float) -> None:
    if not 0 < frequency_hz < rate_hz / 2:
        raise InputError(
            f"frequency_hz is {frequency_hz:g}; it must lie between 0 and {rate_hz / 2:g} Hz."
        )
