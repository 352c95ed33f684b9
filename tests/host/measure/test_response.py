"""Response, rejection and crosstalk, of systems whose answers are known."""

import numpy as np
import pytest
from scipy import signal

from nefil import InputError, measure

RATE_HZ = 30_000.0
TIME_S = np.arange(6000)[:, None] / RATE_HZ
TONE = np.sin(2 * np.pi * 997 * TIME_S + 1)


def band_pass(hertz):
    return 0.9 / (1 + 1j * hertz / 7400) / (1 + 10 / (1j * hertz))


def test_stepped_sines_give_gain_phase_and_corners_even_beyond_half_the_rate():
    hertz = np.geomspace(2, 52_000, 60)
    samples = np.imag(200 * band_pass(hertz) * np.exp(2j * np.pi * hertz * TIME_S + 0.4j)) + 77
    response = measure.frequency_response(samples, RATE_HZ, hertz, 200, 0.4)
    np.testing.assert_allclose(response.gain, band_pass(hertz), atol=1e-9)
    np.testing.assert_allclose(response.phase_rad, np.angle(band_pass(hertz)), atol=1e-9)
    assert response.corners_hz() == pytest.approx((10, 7400), rel=0.01)
    assert response.corners_hz(0.0)[1] == pytest.approx(7400 * np.sqrt(2 * 0.81 - 1), rel=0.01)


def test_a_corner_that_the_sweep_does_not_reach_is_not_made_up():
    hertz = np.geomspace(20_000, 100, 30)
    low_hz, high_hz = measure.Response(hertz, band_pass(hertz)).corners_hz()
    assert np.isnan(low_hz) and high_hz == pytest.approx(7400, rel=0.01)


def test_noise_through_a_filter_gives_its_response_despite_noise_at_the_output():
    given, added = np.random.default_rng(1).normal(size=(2, 200_000))
    taps = signal.butter(1, 3000, fs=RATE_HZ)
    got = signal.lfilter(*taps, given) + 0.3 * added
    response = measure.transfer_function(given, got, RATE_HZ, segment_samples=256)
    wanted = signal.freqz(*taps, response.frequencies_hz, fs=RATE_HZ)[1]
    np.testing.assert_allclose(response.gain, wanted, atol=0.03)


def test_cmrr_is_the_differential_gain_over_the_common_one():
    leaked = TONE * [100, 10] + np.random.default_rng(1).normal(0, 2, (len(TONE), 2))
    assert measure.cmrr_db(leaked, RATE_HZ, 997, 1e5) == pytest.approx([60, 80], abs=0.1)
    assert measure.cmrr_db(leaked[:, 0], RATE_HZ, 997, 1e5, gain=0.1) == pytest.approx(40, abs=0.1)


def test_crosstalk_is_relative_to_the_driven_channel():
    shares_db = measure.crosstalk_db(TONE * [-1, 1000, 0.1, 0], RATE_HZ, 997, driven=1)
    np.testing.assert_allclose(shares_db, [-60, np.nan, -80, -np.inf])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: measure.frequency_response(TONE, RATE_HZ, [1, 2], 1), "1 columns"),
        (lambda: measure.frequency_response(TONE, RATE_HZ, 997, [1, 2]), "1 columns"),
        (lambda: measure.frequency_response(TONE, RATE_HZ, 997, 0), "amplitude_uv is 0"),
        (lambda: measure.frequency_response(TONE, RATE_HZ, 30e3, 1), "half the rate"),
        (lambda: measure.transfer_function(TONE[:, 0], TONE[1:, 0], RATE_HZ), "5999"),
        (lambda: measure.transfer_function(np.ones(99), np.ones(99), RATE_HZ), "constant"),
        (lambda: measure.cmrr_db(TONE, RATE_HZ, 997, -1), "applied_uv"),
        (lambda: measure.cmrr_db("tone", RATE_HZ, 997, 1), "not an array"),
        (lambda: measure.crosstalk_db(TONE * [1, 1], RATE_HZ, 997, 2), "of 2 channels"),
        (lambda: measure.crosstalk_db(TONE * [0, 1], RATE_HZ, 997, 0), "no sine"),
    ],
)
def test_bad_input_is_explained(call, words):
    with pytest.raises(InputError, match=words):
        call()
