import numpy as np
import pytest
from migen import Signal
from scipy.stats import norm

from nefil_gateware.dsp.pipeline import At, Pipeline
from nefil_gateware.dsp.random import gaussian, threefry
from nefil_gateware.dsp.tables import GAUSSIAN_SIGMA_BITS
from support.bench import Bench
from support.threefry import KNOWN_ANSWERS

HOLD_CLOCKS = 32


@pytest.fixture(scope="module")
def bench():
    pipeline, outputs = Pipeline(), {}
    inputs = {name: Signal(32) for name in ("seed", "low", "high")}
    low, high = At(inputs["low"], 0), At(inputs["high"], 0)
    for _, (_, stream), _ in KNOWN_ANSWERS:
        x, y = threefry(pipeline, inputs["seed"], stream, low, high)
        outputs |= {f"x{stream}": x.signal, f"y{stream}": y.signal}
    return Bench(pipeline, inputs, outputs | {"normal": gaussian(pipeline, low).signal})


@pytest.mark.parametrize(("counter", "key", "result"), KNOWN_ANSWERS)
def test_threefry_gives_its_published_answers(bench, counter, key, result):
    out = vars(bench.run(HOLD_CLOCKS, seed=key[0], low=counter[0], high=counter[1]))
    assert (out[f"x{key[1]}"][-1], out[f"y{key[1]}"][-1]) == result


def test_normal_variates_follow_the_inverse_distribution_out_to_5_sigma(bench):
    octave, place = np.divmod(np.arange(0, 21 << 10, 7), 1 << 10)
    uniform = np.r_[1 << 30 - octave | place, 1 << 31 | 1 << 30 - octave | place]
    out = bench.run(len(uniform) * HOLD_CLOCKS, low=np.repeat(uniform, HOLD_CLOCKS))
    sigmas = out.normal[HOLD_CLOCKS - 1 :: HOLD_CLOCKS] / (1 << GAUSSIAN_SIGMA_BITS)
    wanted = norm.isf(2.0 ** -(octave + 2) * (1 + place / 1024))
    assert wanted.max() > 5
    np.testing.assert_allclose(sigmas, np.r_[wanted, -wanted], atol=0.002)
