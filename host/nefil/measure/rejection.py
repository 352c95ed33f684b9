"""How much of a tone gets to where it should not be."""

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, check_positive
from nefil.measure.response import phasor_uv


def _amplitudes_uv(samples_uv: ArrayLike, rate_hz: float, frequency_hz: float) -> np.ndarray:
    record = as_record(samples_uv, rate_hz, at_least=3, many_channels=True)
    check_positive(frequency_hz=frequency_hz)
    return np.abs(np.apply_along_axis(phasor_uv, 0, record, rate_hz, frequency_hz))


def cmrr_db(
    samples_uv: ArrayLike,
    rate_hz: float,
    frequency_hz: float,
    applied_uv: float,
    *,
    gain: ArrayLike = 1.0,
) -> np.ndarray:
    """Rejection of a common-mode sine whose peak was `applied_uv`: one number, or one a channel.

    `gain` is that for a differential sine of the same frequency, as `frequency_response` gives it.
    With a ripple on the supply in place of the common mode, this is the PSRR.
    """
    check_positive(applied_uv=applied_uv, gain=np.abs(gain))
    leaked_uv = _amplitudes_uv(samples_uv, rate_hz, frequency_hz)
    with np.errstate(divide="ignore"):
        return 20 * np.log10(applied_uv * np.abs(gain) / leaked_uv)


def crosstalk_db(
    samples_uv: ArrayLike, rate_hz: float, frequency_hz: float, driven: int
) -> np.ndarray:
    """Each channel's share of a sine that only the channel `driven` was given. Its own is NaN."""
    amplitudes_uv = _amplitudes_uv(samples_uv, rate_hz, frequency_hz)
    if amplitudes_uv.size < 2 or driven not in range(amplitudes_uv.size):
        raise InputError(
            f"driven is {driven}, of {amplitudes_uv.size} channels; pass samples × channels, at "
            "least two, and count them from 0."
        )
    if not amplitudes_uv[driven]:
        raise InputError(f"channel {driven} holds no sine of {frequency_hz:g} Hz.")
    with np.errstate(divide="ignore"):
        shares_db = 20 * np.log10(amplitudes_uv / amplitudes_uv[driven])
    shares_db[driven] = np.nan
    return shares_db
