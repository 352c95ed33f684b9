import numpy as np
import pytest
from migen import Signal

from nefil_gateware.chips.sigma512.decimator import Decimator
from nefil_gateware.dsp.pipeline import At
from support.bench import Bench
from support.sigma512_reference import cic_words

CHANNELS, TICK_CLOCKS, TICKS = 12, 16, 120


@pytest.fixture(scope="module")
def decimate():
    inputs = {"valid": Signal(), "channel": Signal(4), "last": Signal(), "bits": Signal(64)}
    decimator = Decimator(CHANNELS, *(At(each, 0) for each in inputs.values()))
    outputs = {"word": decimator.word.signal, "valid": decimator.word_valid.signal}
    bench = Bench(decimator, inputs, outputs)

    def run(ones):
        """From booleans, channels × steps, to words, channels × frames."""
        bits = np.zeros((TICKS, TICK_CLOCKS), np.uint64)
        bits[:, :CHANNELS] = np.packbits(ones, axis=1).view(">u8").T
        slot = np.tile(np.arange(TICK_CLOCKS), TICKS)
        flags = {"valid": slot < CHANNELS, "last": slot == CHANNELS - 1}
        out = bench.run(len(slot) + 64, channel=slot, bits=bits.ravel(), **flags)
        return out.word[out.valid == 1].reshape(-1, CHANNELS).T

    return run


def test_the_words_equal_a_plain_convolution(decimate):
    densities = np.linspace(0.001, 0.999, CHANNELS)[:, None]
    ones = np.random.default_rng(1).random((CHANNELS, 64 * TICKS)) < densities
    np.testing.assert_array_equal(decimate(ones), [cic_words(2 * row - 1) for row in ones])


def test_all_ones_and_all_zeros_give_the_two_ends_of_the_range(decimate):
    ones = np.zeros((CHANNELS, 64 * TICKS), bool)
    ones[0] = True
    words = decimate(ones)
    assert set(words[0, 3:]) == {8191}
    assert set(words[1, 3:]) == {-8192}


@pytest.mark.parametrize("before_end", [1, 2, 3, 4])
def test_a_run_of_equal_decisions_that_ends_at_a_frames_edge_does_not_wrap(decimate, before_end):
    ones = np.zeros((CHANNELS, 64 * TICKS), bool)
    ones[0, : 1280 - before_end] = ones[1, 1280 - before_end :] = True
    np.testing.assert_array_equal(decimate(ones), [cic_words(2 * row - 1) for row in ones])
