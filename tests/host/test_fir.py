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
