"""A converter's dynamic figures, from the spectrum of one recorded sine."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, in_band
from nefil.measure.sine import fit_sine4
from nefil.measure.spectrum import LOBE_BINS, MIN_SEGMENT, alias_hz, periodogram, window


@dataclass(frozen=True)
class DynamicFigures:
    """Ratios are to the sine's own power."""

    frequency_hz: float
    amplitude_uv: float
    sndr_db: float
    snr_db: float
    """Without the harmonics."""
    sfdr_db: float
    thd_db: float
    """Negative; minus infinity if no harmonic lies in the band."""
    enob_bits: float

    @property
    def thd_percent(self) -> float:
        return 100 * 10 ** (self.thd_db / 20)


def dynamic_figures(
    samples_uv: ArrayLike,
    rate_hz: float,
    *,
    frequency_hz: float | None = None,
    band_hz: tuple[float, float] | None = None,
    full_scale_uv: float | None = None,
    harmonics: int = 10,
) -> DynamicFigures:
    """SNDR, SNR, SFDR, THD and ENOB. The record need not hold a whole number of cycles.

    Only noise and spurs within `band_hz` count. THD adds up the second to the `harmonics`-th
    harmonic, wherever they alias to. ENOB refers to a sine whose peak is `full_scale_uv`, or to
    the recorded sine if that is not given.
    """
    record = as_record(samples_uv, rate_hz, at_least=MIN_SEGMENT)
    if full_scale_uv is not None and not full_scale_uv > 0:
        raise InputError(f"full_scale_uv is {full_scale_uv}; it must be above 0.")
    fit = fit_sine4(record, rate_hz, frequency_hz)
    # Subtracting the sine, rather than blanking its bins, keeps the noise and spurs beside it.
    angle = 2 * np.pi * fit.frequency_hz / rate_hz * np.arange(len(record)) + fit.phase_rad
    residual = record - fit.amplitude_uv * np.sin(angle)

    frequencies_hz = np.fft.rfftfreq(len(record), 1 / rate_hz)
    bin_hz = frequencies_hz[1]
    power = periodogram(residual, window(len(record)), rate_hz) * bin_hz
    counted = in_band(frequencies_hz, (0, rate_hz) if band_hz is None else band_hz)
    power *= counted
    unwanted = fit.residual_rms_uv**2 if band_hz is None else power.sum()

    harmonic_bins = np.zeros(len(power), bool)
    for harmonic_hz in alias_hz(fit.frequency_hz * np.arange(2, harmonics + 1), rate_hz):
        harmonic_bins |= np.abs(frequencies_hz - harmonic_hz) <= LOBE_BINS * bin_hz
    # The noise under the harmonics is taken to be as dense as the rest.
    clear = counted & ~harmonic_bins
    noise = power[clear].mean() * counted.sum() if clear.any() else np.nan
    # Seven bins hold all but 0.02 dB of a spur, and less noise than its whole lobe.
    worst_spur = np.convolve(power, np.ones(7), "same").max()

    signal = fit.amplitude_uv**2 / 2
    reference = signal if full_scale_uv is None else full_scale_uv**2 / 2
    return DynamicFigures(
        frequency_hz=fit.frequency_hz,
        amplitude_uv=fit.amplitude_uv,
        sndr_db=-_db(unwanted / signal),
        snr_db=-_db(noise / signal),
        sfdr_db=-_db(worst_spur / signal),
        thd_db=_db(power[harmonic_bins].sum() / signal),
        enob_bits=(-_db(unwanted / reference) - _db(1.5)) / _db(4),
    )


def _db(power_ratio: float) -> float:
    return float(10 * np.log10(power_ratio)) if power_ratio else -np.inf
