"""The histogram tests, on a converter whose edges are known."""

import numpy as np
import pytest

from nefil import InputError, measure

NUMBER = np.arange(255)
EDGES = NUMBER + np.random.default_rng(1).uniform(-0.2, 0.2, 255) + 2 * np.sin(NUMBER / 60)
SAMPLES = 1 << 18
SINE = np.sin(2 * np.pi * 1021 * np.arange(SAMPLES) / SAMPLES + 0.1)
RAMP = np.linspace(-1, 1, SAMPLES)
METHODS = [(measure.sine_histogram, SINE), (measure.ramp_histogram, RAMP)]


@pytest.mark.parametrize(("method", "wave"), METHODS)
def test_the_edges_are_found_whatever_the_gain_and_offset(method, wave):
    found = method(np.searchsorted(EDGES, 121 + 150 * wave) - 128)
    lsb = np.diff(EDGES).mean()
    best_line = np.polyval(np.polyfit(NUMBER, EDGES, 1), NUMBER)
    np.testing.assert_array_equal(found.codes, np.arange(-127, 127))
    np.testing.assert_allclose(found.dnl_lsb, np.diff(EDGES) / lsb - 1, atol=0.005)
    np.testing.assert_allclose(found.inl_lsb, ((EDGES - EDGES[0]) / lsb - NUMBER)[:-1], atol=0.005)
    np.testing.assert_allclose(found.inl_best_fit_lsb, (EDGES - best_line)[:-1] / lsb, atol=0.005)
    assert not len(found.missing_codes)


@pytest.mark.parametrize(("method", "wave"), METHODS)
def test_a_missing_code_is_named_and_the_rarest_count_is_right(method, wave):
    codes = np.clip(np.rint(140 * wave), -128, 127)
    assert method(codes).fewest_expected == pytest.approx((codes == 0).sum(), rel=0.01)
    assert method(np.where(codes == 64, 65, codes)).missing_codes.tolist() == [64]


@pytest.mark.parametrize(
    ("codes", "words"),
    [
        (SINE, "fractions"),
        ([1, np.nan, 9], "NaN"),
        ([], "shape"),
        (np.zeros((9, 2)), "shape"),
        ([1, 2, 1], "span 2"),
        ([0, 10**12], "span"),
        ([0, 255, 0], "two end codes"),
    ],
)
def test_bad_input_is_explained(codes, words):
    with pytest.raises(InputError, match=words):
        measure.sine_histogram(codes)
