"""The measurements, on signals whose answers are known."""

import numpy as np
import pytest

from nefil import measure
from nefil.errors import InputError

RATE_HZ = 30_000.0
TIME_S = np.arange(16_000) / RATE_HZ


def sine(frequency_hz, amplitude_uv=1000.0, phase_rad=0.3):
    return amplitude_uv * np.sin(2 * np.pi * frequency_hz * TIME_S + phase_rad)


def noise(rms_uv):
    return np.random.default_rng(1).normal(0, rms_uv, len(TIME_S))


def test_three_parameter_fit_recovers_amplitude_phase_and_offset():
    fit = measure.fit_sine3(sine(997.3, 200, -1.1) + 35 + noise(1), RATE_HZ, 997.3)
    assert (fit.amplitude_uv, fit.offset_uv) == pytest.approx((200, 35), abs=0.05)
    assert fit.phase_rad == pytest.approx(-1.1, abs=1e-3)
    assert fit.residual_rms_uv == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("frequency_hz", [1.3, 3.1, 997.3, 7500, 14_998.2])
def test_four_parameter_fit_finds_the_frequency_unaided(frequency_hz):
    fit = measure.fit_sine4(sine(frequency_hz) + 4000, RATE_HZ)
    assert fit.frequency_hz == pytest.approx(frequency_hz, abs=1e-7)
    assert fit.amplitude_uv == pytest.approx(1000)


def test_four_parameter_fit_follows_a_hint_to_the_weaker_sine():
    fit = measure.fit_sine4(sine(500) + sine(3000.4, 100), RATE_HZ, 3000)
    assert fit.frequency_hz == pytest.approx(3000.4, abs=0.01)


@pytest.mark.parametrize("bits", [8, 14])
def test_an_ideal_quantiser_has_as_many_effective_bits_as_real_ones(bits):
    peak = 2 ** (bits - 1)
    figures = measure.dynamic_figures(np.rint(sine(997.3, peak / 2)), RATE_HZ, full_scale_uv=peak)
    assert figures.enob_bits == pytest.approx(bits, abs=0.05)
    assert figures.sndr_db == pytest.approx(6.02 * (bits - 1) + 1.76, abs=0.3)


@pytest.mark.parametrize("spur_hz", [1020.0, 4321.0])
def test_a_spur_at_minus_110_dbc_is_seen(spur_hz):
    figures = measure.dynamic_figures(sine(997.3) + sine(spur_hz, 1000 * 10**-5.5), RATE_HZ)
    assert figures.sfdr_db == pytest.approx(110, abs=0.1)


def test_thd_counts_aliased_harmonics_and_no_other_spur():
    samples = sine(6100.7) + sine(2 * 6100.7, 0.3) + sine(3 * 6100.7, 0.4) + sine(1234, 2)
    assert measure.dynamic_figures(samples, RATE_HZ).thd_db == pytest.approx(-66.02, abs=0.05)


def test_a_band_leaves_out_what_lies_beyond_it():
    samples = sine(997.3) + noise(1) + sine(12_000, 50)
    figures = measure.dynamic_figures(samples, RATE_HZ, band_hz=(0, 7500))
    assert figures.sndr_db == pytest.approx(60, abs=0.4)
    assert figures.sfdr_db > 75


def test_psd_of_white_noise_is_its_power_over_the_bandwidth():
    _, density = measure.psd(noise(5), RATE_HZ)
    assert density.mean() == pytest.approx(25 / 15_000, rel=0.05)


def test_band_noise_is_measured_for_each_channel_beside_a_large_tone():
    samples = np.column_stack([noise(2), noise(4) + sine(100, 9000)])
    rms_uv = measure.band_noise_uv(samples, RATE_HZ, (300, 4050))
    assert rms_uv == pytest.approx([1, 2], rel=0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: measure.fit_sine4(np.zeros(100), RATE_HZ), "constant"),
        (lambda: measure.fit_sine3(sine(50), RATE_HZ, 20_000), "between 0 and 15000"),
        (lambda: measure.fit_sine3(np.zeros((9, 2)), RATE_HZ, 50), "one channel"),
        (lambda: measure.psd(np.zeros(5), RATE_HZ), "at least 32"),
        (lambda: measure.psd(np.full(99, np.nan), RATE_HZ), "NaN"),
        (lambda: measure.psd(noise(1), 0), "rate_hz"),
        (lambda: measure.band_noise_uv(noise(1), RATE_HZ, (900, 300)), "holds no bin"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_snr_leaves_out_the_harmonics_that_sndr_counts():
    figures = measure.dynamic_figures(sine(997.3) + sine(3 * 997.3, 10) + noise(1), RATE_HZ)
    assert figures.snr_db == pytest.approx(56.99, abs=0.3)
    assert figures.sndr_db == pytest.approx(39.91, abs=0.05)
    assert figures.thd_percent == pytest.approx(1, rel=0.01)


def test_a_coherent_sine_takes_every_phase_once():
    hertz = measure.coherent_frequency_hz(1000, RATE_HZ, 3000)
    assert hertz == 1010  # 100 cycles, and 99, share a factor with 3000.
