"""Figures beyond the paper's, for docs/sigma512.md. ``pytest -rP`` on this file prints them."""

import numpy as np
import pytest
from scipy import signal, stats

from nefil.measure import dynamic_figures, fit_sine3
from support.runs import electrode_uv, record, sigma512, sine

RATE_HZ, TICK_RATE_HZ = 30e3, 120e3
FULL_SCALE_UV = 10_000
"""Peak, at the default gain."""


def test_the_dds_has_no_spur_above_minus_96_dbc():
    tones = sine(97.3, "7 mV", frequency_step=929.17)
    voltage = electrode_uv(sigma512(tones, channels=16, seconds=0.5, ideal=True))
    worst_db = min(dynamic_figures(row, TICK_RATE_HZ).sfdr_db for row in voltage.T)
    print(f"worst spur: {-worst_db:.1f} dBc")
    assert worst_db > 96


def test_channels_noise_correlates_no_more_than_chance():
    samples = record(sigma512(channels=512, seconds=0.5)).microvolts
    # Whitened, the correlation of two independent channels has a deviation of 1 / √bins.
    spectra = np.fft.rfft(
        samples * signal.get_window(("tukey", 0.01), len(samples))[:, None], axis=0
    )
    spectra = spectra[150:5000]
    spectra /= np.sqrt(np.mean(np.abs(spectra) ** 2, axis=1, keepdims=True))
    parts = np.vstack([spectra.real, spectra.imag])
    correlations = np.corrcoef(parts.T)[np.triu_indices(512, 1)]
    scores = correlations * np.sqrt(len(parts))
    print(
        f"largest {abs(correlations).max():.3f}, {abs(scores).max():.2f} σ; spread {scores.std()}"
    )
    assert scores.std() == pytest.approx(1, abs=0.03)
    assert abs(scores).max() < stats.norm.isf(1e-3 / 2 / len(scores))


@pytest.mark.parametrize("aaf", [5, 20, 40])
def test_the_response_is_that_of_one_analog_pole(aaf):
    frequencies_hz = np.linspace(100, 10e3, 12)
    tones = sine(100, "2 mV", frequency_step=900)
    samples = record(sigma512(tones, seconds=0.1, ideal=True, settings={"aaf": aaf})).microvolts
    peaks_uv = [
        fit_sine3(row, RATE_HZ, hertz).amplitude_uv
        for row, hertz in zip(samples.T, frequencies_hz, strict=True)
    ]
    error_db = 20 * np.log10(np.array(peaks_uv) / 2000 * np.hypot(1, frequencies_hz / (290 * aaf)))
    print(f"within {abs(error_db).max():.3f} dB")
    assert abs(error_db).max() < 0.1


@pytest.mark.parametrize(
    ("gain", "true_gain"), [(5, 5), (10, 10), (20, 20), (50, 53.4), (100, 85), (200, 200)]
)
def test_the_fitted_gain_error_shows_unless_ideal(gain, true_gain):
    for ideal, wanted_uv in ((True, 2000), (False, 2000 * true_gain / gain)):
        scenario = sigma512(sine(100, "2 mV"), seconds=0.1, ideal=ideal, settings={"gain": gain})
        fit = fit_sine3(record(scenario).microvolts[:, 0], RATE_HZ, 100)
        assert fit.amplitude_uv == pytest.approx(wanted_uv, rel=0.002)


def test_an_overdriven_chip_clips_without_wrapping_and_recovers():
    scenario = sigma512(sine(10, "40 mV"), seconds=0.2, ideal=True)
    got_uv = record(scenario).microvolts[:, 0]
    wanted_uv = 40e3 * np.sin(2 * np.pi * 10 * (np.arange(len(got_uv)) / RATE_HZ - 0.000402))
    beyond, within = abs(wanted_uv) > 1.2 * FULL_SCALE_UV, abs(wanted_uv) < 0.7 * FULL_SCALE_UV
    np.testing.assert_allclose(
        got_uv[beyond], np.sign(wanted_uv[beyond]) * FULL_SCALE_UV, rtol=0.01
    )
    np.testing.assert_allclose(got_uv[within], wanted_uv[within], atol=20)
