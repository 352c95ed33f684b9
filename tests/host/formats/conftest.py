import numpy as np
import pytest


@pytest.fixture
def codes():
    """384 samples of 3 channels, all different, so that a wrong order shows."""
    return np.random.default_rng(1).integers(-3000, 3000, (384, 3), dtype=np.int16)
