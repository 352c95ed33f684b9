import pytest

import nefil
from support.runs import sigma512, sine


@pytest.fixture(scope="session")
def cortex(tmp_path_factory):
    """A run with units, trials, a change, and a tone of its own on every channel."""
    scenario = sigma512(
        {"kind": "spikes", "units": 3, "rate": "60 Hz", "amplitude": "400 uV"},
        sine(700, "20 uV", frequency_step=130),
        {"kind": "trials", "frequency": "10 Hz", "amplitude": "-20 uV"},
        channels=6,
        seconds=0.3,
        electrode={"preset": "pedot", "spread": 0.2},
        changes=[{"at": 0.2, "settings": {"aaf": 30}}],
    )
    folder = tmp_path_factory.mktemp("cortex") / "run é"
    nefil.run(scenario, "model", folder, check=False)
    return folder


@pytest.fixture(scope="session")
def ecog(tmp_path_factory):
    """A run whose rate is no whole number, with pulses and a loop's state."""
    signals = [
        sine(11, "200 uV", frequency_step=7),
        {"kind": "pulses", "frequency": "40 Hz", "amplitude": "30 uV", "start": "10 ms"},
    ]
    scenario = nefil.Scenario(
        "autorange32", channels=4, seconds=1.1, signals=signals, settings={"probes": ["dac_code"]}
    )
    folder = tmp_path_factory.mktemp("ecog") / "run"
    nefil.run(scenario, "model", folder, check=False)
    return folder
