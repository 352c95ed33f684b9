"""The random kinds, measured from the stimulus's samples against theory."""

import numpy as np
import pytest
from scipy import signal as dsp
from scipy import stats

from nefil.model.noise import gaussians, magnitudes, uniform_pairs
from nefil.model.shared import SharedModel
from nefil.model.stimulus import StimulusModel
from nefil.scenario import program_of
from nefil.scenario_keys import YEAR_S
from support.preparation import TICK_HZ, band_means, signal, stimulus_blocks, stimulus_uv
from support.runs import sigma512

WHITE = signal("noise", rms="1 mV", band_high="60 kHz")


def test_all_random_words_together_give_gaussian_tails_out_to_five_sigma():
    """One word for each run of leading zeros and each place within it, weighted by its chance."""
    octave, place = np.divmod(np.arange(22 << 10), 1 << 10)
    draws = np.empty(len(octave), np.int32)
    gaussians((1 << 30 >> octave & ~1023 | place).astype(np.uint32), magnitudes(), draws)
    chances = 2.0 ** -(np.minimum(octave + 1, 21) + 10)
    for sigma in (1, 2, 3, 4, 5):
        beyond = chances[draws > sigma << 12].sum()
        assert beyond == pytest.approx(2 * stats.norm.sf(sigma), rel=0.002)


@pytest.mark.slow
def test_white_noise_has_gaussian_tails_out_to_five_sigma():
    sigmas, blocks = np.arange(1, 6), 1 << 9
    beyond = np.zeros(5)
    for block_uv in stimulus_blocks(sigma512(WHITE, channels=64), blocks << 13, 1 << 13):
        sizes = np.abs(block_uv).ravel()
        for n, sigma in enumerate(sigmas):
            sizes = sizes[sizes > 1000 * sigma]
            beyond[n] += len(sizes)
    expected = (blocks << 19) * 2 * stats.norm.sf(sigmas)
    assert expected[-1] > 150
    assert np.all(np.abs(beyond - expected) < 0.01 * expected + 3 * np.sqrt(expected))


@pytest.mark.slow
def test_pink_noise_falls_as_one_over_f_within_half_a_decibel_over_four_decades():
    pink = signal("noise", rms="1 mV", color="pink", band_low=1, band_high="10 kHz")
    samples_uv = stimulus_uv(sigma512(pink, channels=24, seconds=16))
    edges_hz = np.geomspace(1, 1e4, 13)
    ratios = band_means(samples_uv, 1 << 19, edges_hz, lambda f: 1e6 / np.log(1e4) / f)
    assert np.abs(10 * np.log10(ratios)).max() < 0.5


def white_uv(first_tick=0, **keys):
    registers = program_of(sigma512(WHITE, **keys)).registers
    plan = SharedModel(registers).plan(first_tick, 1 << 16)
    return StimulusModel(range(12), registers).run(plan, first_tick, 1 << 16).astype(float)


def strongest_echo(a, b):
    """The largest correlation at any lag, in standard deviations of chance."""
    return np.abs(dsp.correlate(a, b)).max() / np.sqrt(len(a)) / a.std() / b.std()


def test_seeds_and_channels_are_unrelated_at_every_lag():
    one, two = white_uv(seed=1), white_uv(seed=2)
    assert strongest_echo(one[:, 0], one[:, 0]) > 250
    assert max(strongest_echo(one[:, 0], other) for other in (*two.T, *one.T[1:])) < 6


def test_noise_does_not_come_round_within_a_year():
    """It is a one-to-one hash of the tick, so it could repeat only if a bit of that were lost."""
    bits = int(YEAR_S * TICK_HZ).bit_length()
    first = white_uv()[:, 0]
    assert max(strongest_echo(first, white_uv(1 << n)[:, 0]) for n in range(16, bits + 1)) < 6

    xs, ys = np.empty((2, bits + 1, 4096), np.uint32)
    for n in range(bits + 1):
        uniform_pairs(1, 1, 1 << n >> 1, 0, xs[n], ys[n])
    assert len(np.unique(xs.astype(np.uint64) << 32 | ys)) == xs.size


@pytest.mark.parametrize("correlation", [0, 0.6, 0.9, 1])
def test_neighbours_share_the_field_potential_as_set(correlation):
    lfp = signal("lfp", correlation=correlation, exponent=1.5, knee="1 kHz")
    samples_uv = stimulus_uv(sigma512(lfp, channels=70, seconds=1.5))[::4]
    measured = np.diag(np.corrcoef(samples_uv.T), 1)
    assert np.abs(measured - correlation).max() < 0.03


@pytest.mark.parametrize("exponent", [0.5, 1, 2])
def test_the_field_potential_has_its_slope_and_rms(exponent):
    lfp = signal("lfp", rms="1 mV", exponent=exponent, knee="5 Hz", correlation=0)
    samples_uv = stimulus_uv(sigma512(lfp, channels=24, seconds=4))

    def shape(hertz):
        return (hertz**2 + 25) ** (-exponent / 2)

    scale = 1e6 / (shape(np.arange(0.005, 15e3, 0.01)).sum() * 0.01)
    ratios = band_means(samples_uv, 1 << 17, np.geomspace(3, 1e4, 8), lambda f: scale * shape(f))
    assert np.abs(10 * np.log10(ratios)).max() < 0.5
