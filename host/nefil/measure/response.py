"""Gain and phase against frequency."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, check_positive
from nefil.measure.sine import fit_sine3
from nefil.measure.spectrum import MIN_SEGMENT, alias_hz, segment_length

_HALF_POWER_DB = 10 * np.log10(2)


@dataclass(frozen=True, eq=False)
class Response:
    frequencies_hz: np.ndarray
    gain: np.ndarray
    """Complex: output over input."""

    @property
    def gain_db(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return 20 * np.log10(np.abs(self.gain))

    @property
    def phase_rad(self) -> np.ndarray:
        """Unwrapped from the first frequency on."""
        return np.unwrap(np.angle(self.gain))

    def corners_hz(self, reference_db: float | None = None) -> tuple[float, float]:
        """Where the power has fallen to half of the reference, below and above the peak.

        The reference is the peak by default. A corner that was not reached is NaN.
        """
        order = np.argsort(self.frequencies_hz)
        log_hz, gain_db = np.log(self.frequencies_hz[order]), self.gain_db[order]
        peak = int(gain_db.argmax())
        level_db = (gain_db[peak] if reference_db is None else reference_db) - _HALF_POWER_DB

        def crossing(outwards: np.ndarray) -> float:
            first = int((gain_db[outwards] < level_db).argmax())
            if not first:
                return np.nan
            pair = outwards[[first, first - 1]]
            return float(np.exp(np.interp(level_db, gain_db[pair], log_hz[pair])))

        return crossing(np.arange(peak, -1, -1)), crossing(np.arange(peak, len(order)))


def phasor_uv(samples_uv: ArrayLike, rate_hz: float, frequency_hz: float) -> complex:
    """A known sine's amplitude and phase. One above half the rate is read at its alias."""
    landed_hz = float(alias_hz(frequency_hz, rate_hz))
    if not 0 < landed_hz < rate_hz / 2:
        raise InputError(
            f"{frequency_hz:g} Hz is a multiple of half the rate, where amplitude and phase "
            "cannot be told apart; move it a little."
        )
    fit = fit_sine3(samples_uv, rate_hz, landed_hz)
    mirrored = frequency_hz % rate_hz > rate_hz / 2
    return fit.amplitude_uv * np.exp(1j * (np.pi - fit.phase_rad if mirrored else fit.phase_rad))


def frequency_response(
    samples_uv: ArrayLike,
    rate_hz: float,
    frequencies_hz: ArrayLike,
    amplitude_uv: ArrayLike,
    phase_rad: ArrayLike = 0.0,
) -> Response:
    """From stepped sines: column k of `samples_uv` is the answer to the k-th frequency.

    `amplitude_uv` and `phase_rad` are those put in, at the first sample: one for all, or one each.
    """
    record = as_record(samples_uv, rate_hz, at_least=3, many_channels=True)
    columns, tones_hz = record.reshape(len(record), -1).T, np.ravel(frequencies_hz).astype(float)
    check_positive(frequencies_hz=tones_hz, amplitude_uv=amplitude_uv)
    sizes = {len(tones_hz)} | {np.size(amplitude_uv), np.size(phase_rad)} - {1}
    if sizes != {len(columns)}:
        raise InputError(
            f"samples_uv has {len(columns)} columns; pass a frequency for each, and one amplitude "
            "and phase for each or for all."
        )
    got = [phasor_uv(each, rate_hz, hertz) for each, hertz in zip(columns, tones_hz, strict=True)]
    applied = np.ravel(amplitude_uv) * np.exp(1j * np.ravel(phase_rad))
    return Response(tones_hz, np.array(got) / applied)


def transfer_function(
    input_uv: ArrayLike,
    output_uv: ArrayLike,
    rate_hz: float,
    *,
    segment_samples: int | None = None,
) -> Response:
    """From a broadband input that is known at the output's rate, such as noise or a chirp.

    It is their cross-spectrum over the input's spectrum, so noise at the output adds no bias.
    """
    from scipy.signal import csd  # Slow to import.

    given, got = (as_record(each, rate_hz, at_least=MIN_SEGMENT) for each in (input_uv, output_uv))
    if len(given) != len(got):
        raise InputError(f"the input has {len(given)} samples and the output {len(got)}.")
    if not np.ptp(given):
        raise InputError("input_uv is constant: it excites no frequency.")
    length = segment_length(len(given), segment_samples)
    options = {"fs": rate_hz, "nperseg": length, "noverlap": length * 3 // 4}
    frequencies_hz, cross = csd(given, got, **options)
    return Response(frequencies_hz[1:], cross[1:] / csd(given, given, **options)[1][1:])
