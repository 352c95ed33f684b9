import numpy as np
import pytest

from nefil import fir
from nefil.chips.sigma512.decode import taps


@pytest.mark.parametrize("without_numba", [False, True])
@pytest.mark.parametrize("rows", [10, 47, 48, 300])
def test_both_firs_equal_a_rounded_and_saturated_convolution(monkeypatch, without_numba, rows):
    if without_numba:
        monkeypatch.setattr(fir, "_fastest", lambda: fir._by_numpy)
    words = np.random.default_rng(1).integers(-8192, 8192, (rows, 5)).astype(np.int16)
    words[:47, 0] = (8191 * np.sign(taps()))[:rows]
    words[:, 1] = -words[:, 0]
    sums = [np.convolve(column, taps().astype(float))[46:rows:2] for column in words.T]
    wanted = np.floor(np.transpose(sums) / 2**13 + 0.5).clip(-32768, 32767)
    np.testing.assert_array_equal(fir.decimate(words, taps(), 2, 13), wanted)


@pytest.mark.parametrize("factor", [1, 2, 3, 4])
@pytest.mark.parametrize("peak", [9000, 40_000])
def test_any_factor_tap_and_split_gives_the_convolution(factor, peak):
    words = np.random.default_rng(1).integers(-32768, 32768, (500, 70)).astype(np.int16)
    weights = np.array([-700, 3000, peak, 3000, -700], np.int32)
    sums = [np.convolve(column, weights.astype(float), "valid")[::factor] for column in words.T]
    wanted = np.floor(np.transpose(sums) / 2**15 + 0.5).clip(-32768, 32767)
    for split in (0, 3, 4):
        got = fir.decimate(words[split:], weights, factor, 15, words[:split])
        np.testing.assert_array_equal(got, wanted)
