import numpy as np
import pytest

from nefil.chips.sigma512.model import convert
from nefil_gateware.chips.sigma512 import spec
from support.sigma512_reference import FULL_SCALE, LIMITS, cic_words, modulator_step


def converted(levels):
    words = np.empty((len(levels) // 2, levels.shape[1]), np.int16)
    convert(levels.astype(np.int32), np.zeros((8, levels.shape[1]), np.int32), words, 22)
    return words


def by_the_textbook(levels):
    first, second, decisions = 0 * levels[0], 0 * levels[0], []
    for level in levels:
        for _ in range(spec.STEPS_PER_TICK):
            decision, first, second = modulator_step(first, second, level)
            decisions.append(decision)
        first, second = (x.clip(-n, n - 1) for x, n in zip((first, second), LIMITS, strict=True))
    return np.transpose([cic_words(row) for row in np.transpose(decisions)])


@pytest.mark.parametrize("wide", [False, True])
def test_the_model_equals_a_plain_loop_and_convolution_in_and_out_of_overload(wide, monkeypatch):
    monkeypatch.setattr("nefil.chips.sigma512.converter.HAS_AVX512", wide)
    rng = np.random.default_rng(1)
    held = np.repeat(rng.uniform(-1, 1, (20, 400)), rng.integers(1, 12, 20), axis=0)[:100]
    levels = (held * np.geomspace(0.01, 30, 400) * FULL_SCALE).astype(np.int64)
    levels = levels.clip(-FULL_SCALE, FULL_SCALE - 1)
    np.testing.assert_array_equal(converted(levels), by_the_textbook(levels))


def test_full_scale_does_not_wrap():
    words = converted(np.tile([FULL_SCALE - 1, -FULL_SCALE], (400, 1)))
    assert set(words[8:, 0]) == {8191}
    assert set(words[8:, 1]) == {-8192}


def test_no_integrator_outgrows_its_width_within_a_tick_from_any_limited_state():
    """Over a grid that takes in every corner, and as many points between."""
    limits, rng = (*LIMITS, FULL_SCALE), np.random.default_rng(1)
    grid = np.meshgrid(*(np.linspace(-n, n - 1, 65).astype(np.int32) for n in limits))
    first, second, level = (
        np.r_[axis.ravel(), rng.integers(-n, n, axis.size)]
        for axis, n in zip(grid, limits, strict=True)
    )
    for _ in range(spec.STEPS_PER_TICK):
        _, first, second = modulator_step(first, second, level)
        for values, bits in zip((first, second), spec.INTEGRATOR_BITS, strict=True):
            assert -(1 << bits - 1) <= values.min() <= values.max() < 1 << bits - 1
