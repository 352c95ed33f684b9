import numpy as np
import pytest
from scipy import stats

from nefil.measure import band_noise_uv, psd
from nefil.model.noise import uniform_pairs
from support.runs import electrode_uv, sigma512
from support.threefry import KNOWN_ANSWERS

TICK_RATE_HZ = 120e3


def noise_uv(color, seconds, **keys):
    noise = {"kind": "noise", "color": color, "rms": "100 uV"}
    return electrode_uv(sigma512(noise, channels=16, seconds=seconds, ideal=True, **keys))


@pytest.mark.parametrize(("counter", "key", "result"), KNOWN_ANSWERS)
def test_threefry_gives_its_published_answers(counter, key, result):
    xs, ys = np.zeros((2, 1), np.uint32)
    uniform_pairs(*key, counter[0] | counter[1] >> 12 << 32, counter[1] & 0xFFF, xs, ys)
    assert (xs[0], ys[0]) == result


def test_white_noise_is_flat_and_gaussian_into_the_tails():
    samples = noise_uv("white", 4)
    np.testing.assert_allclose(band_noise_uv(samples[:120_000], TICK_RATE_HZ, (0, 15e3)), 100, 0.03)
    sigmas = samples.ravel() / 200
    for level in (0, 1, 2, 3, 4, 4.5):
        expected = stats.norm.sf(level) * len(sigmas)
        for count in ((sigmas > level).sum(), (sigmas < -level).sum()):
            assert abs(count - expected) < 4 * np.sqrt(expected)
    _, density = psd(samples[:120_000], TICK_RATE_HZ, segment_samples=256)
    np.testing.assert_allclose(density[8:-1].mean(axis=1), 100**2 / 15e3, rtol=0.05)


def test_pink_noise_falls_as_one_over_f():
    frequencies_hz, density = psd(noise_uv("pink", 4), TICK_RATE_HZ)
    level = frequencies_hz * density.mean(axis=1) / (100**2 / np.log(15e3))
    for low_hz in 7 * 2 ** np.arange(11):
        octave = (low_hz <= frequencies_hz) & (frequencies_hz < 2 * low_hz)
        assert abs(10 * np.log10(level[octave].mean())) < 0.75, low_hz


def test_the_seed_chooses_the_noise():
    first, again, other = (noise_uv("white", 0.05, seed=seed).ravel() for seed in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, other)[0, 1]) < 4 / np.sqrt(len(first))
