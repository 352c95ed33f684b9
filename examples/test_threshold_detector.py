"""A spike detector under test, on any target.

pytest examples/test_threshold_detector.py --nefil-target model --nefil-target sim
"""

import numpy as np
import pytest

pytestmark = pytest.mark.nefil(chip="sigma512", channels=12, seconds=0.02)


def active_channels(microvolts, threshold_uv=50):
    """The code under test: yours goes here."""
    swing_uv = np.abs(microvolts - np.median(microvolts, axis=0)).max(axis=0)
    return np.flatnonzero(swing_uv > threshold_uv).tolist()


def test_the_chips_own_noise_sets_nothing_off(nefil_device):
    assert active_channels(nefil_device.record().microvolts) == []


@pytest.mark.nefil(
    signals=[{"kind": "sine", "channels": "3,7", "frequency": "1 kHz", "amplitude": "100 uV"}]
)
def test_a_signal_is_found_at_either_gain(nefil_device):
    assert active_channels(nefil_device.record().microvolts) == [3, 7]
    nefil_device.set(gain=200)
    nefil_device.record(seconds=0.005)  # The chain's filters settle.
    assert active_channels(nefil_device.record().microvolts) == [3, 7]
