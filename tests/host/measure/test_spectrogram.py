import numpy as np
import pytest

from nefil import InputError, measure

RATE_HZ = 6000.0
TIME_S = np.arange(round(32 * RATE_HZ)) / RATE_HZ
ONSETS_S = 1 + 0.5 * np.arange(60)
NOISE = np.random.default_rng(1).normal(0, 5, len(TIME_S))


@pytest.mark.parametrize("hertz", [8.3, 1200])
def test_a_sine_reads_as_its_peak_beside_a_large_offset(hertz):
    found = measure.constant_q(40 * np.sin(2 * np.pi * hertz * TIME_S[:12_000]) + 1e5, RATE_HZ)
    assert found.frequencies_hz[[0, -1]] == pytest.approx([8.3, 1200])
    middle = found.values[:, 1000]
    assert found.frequencies_hz[middle.argmax()] == pytest.approx(hertz)
    assert middle.max() == pytest.approx(40, rel=0.002)


def test_an_impulse_spreads_over_as_many_cycles_at_every_frequency_and_is_not_delayed():
    found = measure.constant_q(TIME_S[:12_000] == 1, RATE_HZ, band_hz=(10, 100), step_s=1e-9)
    np.testing.assert_array_equal(found.times_s[found.values.argmax(axis=1)], 1)
    width_s = (found.values > found.values.max(axis=1, keepdims=True) / 2).sum(axis=1) / RATE_HZ
    np.testing.assert_allclose(width_s * found.frequencies_hz, 3, rtol=0.01)


def test_noise_alone_scores_as_a_rayleigh_median_does():
    scores = measure.evoked_spectrogram(NOISE, RATE_HZ, ONSETS_S).values
    wanted = (np.sqrt(np.log(4)) - np.sqrt(np.pi / 2)) / np.sqrt(2 - np.pi / 2)
    assert scores.mean() == pytest.approx(wanted, abs=0.05)
    assert abs(scores).max() < 1


def test_a_burst_shows_at_its_time_and_frequency_and_one_wild_trial_does_not():
    since_s = TIME_S % 0.5
    burst = 30 * np.exp(-(((since_s - 0.05) / 0.01) ** 2)) * np.sin(2 * np.pi * 300 * TIME_S)
    artifact = 1e5 * (TIME_S == 5.125)
    found = measure.evoked_spectrogram(
        NOISE + burst + artifact, RATE_HZ, ONSETS_S, band_hz=(60, 1200)
    )
    row, column = np.unravel_index(found.values.argmax(), found.values.shape)
    assert found.frequencies_hz[row] == pytest.approx(300, rel=0.1)
    assert found.times_s[column] == pytest.approx(0.05, abs=0.002)
    assert found.values.max() > 20
    assert abs(found.values[:, found.times_s > 0.12]).max() < 1


@pytest.mark.parametrize(
    ("onsets_s", "keys", "words"),
    [
        ([1], {}, "at least 2"),
        ([1, 31.9], {}, "trial 1, at 31.9 s"),
        ([np.nan, 1], {}, "trial 0"),
        ([1, 2], {"window_s": (0.1, 0)}, "window_s"),
        ([1, 2], {"band_hz": (10, 4000)}, "between 0 and 3000"),
        ([1, 2], {"band_hz": (0.01, 10)}, "holds 0.32 of the lowest"),
    ],
)
def test_bad_input_is_explained(onsets_s, keys, words):
    with pytest.raises(InputError, match=words):
        measure.evoked_spectrogram(NOISE, RATE_HZ, onsets_s, **keys)
