import numpy as np
import pytest

from support.runs import SMALL, sigma512, sine
from support.served import served


@pytest.fixture(scope="session")
def ethernet():
    with served("udp") as board:
        yield board


@pytest.fixture(scope="session")
def uart():
    with served("serial") as board:
        yield board


@pytest.fixture
def with_replay(tmp_path):
    def scenario(seconds, rate_hz=20_000):
        np.save(tmp_path / "in.npy", np.random.default_rng(1).normal(0, 80, (4000, SMALL)))
        replay = {"kind": "replay", "file": tmp_path / "in.npy", "rate": rate_hz}
        return sigma512(sine(900, "200 uV", frequency_step=11), replay, seconds=seconds)

    return scenario
