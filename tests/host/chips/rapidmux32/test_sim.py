"""On the simulated SoC. All but the slow tests share one build."""

from functools import partial

import numpy as np
import pytest

import nefil
from nefil.targets import choose
from nefil.targets.fit import simulated_for
from shared_data import shared_file
from support.runs import sine, stalled_link


def both(scenario):
    for target in ("sim", "model"):
        with nefil.connect(scenario, target) as device:
            yield device.record(), device.counters()


def verdicts(done):
    return {check["name"]: check["passed"] for check in done.json["checks"]}


@pytest.mark.parametrize(
    ("channels", "settings"),
    [
        (32, {"settling": 0, "bandwidth": "2 MHz", "gain": 2500, "dac_mismatch": 0.2}),
        (31, {"sampling": "voltage", "settling_error": 0.01, "noise_density": 100e-9}),
    ],
)
def test_searches_overload_and_changes_equal_the_models(channels, settings):
    def offsets(level):
        return [
            {"kind": "offset", "level": level, "spread": "30 mV", "channels": "4-30"},
            {"kind": "offset", "level": "-0.4 V", "channels": "3"},
            sine(900, "480 mV", channels="0"),
            sine(5000, "1 mV", channels="1-2"),
        ]

    changes = [
        {"at": 301 / 30e3, "signal": offsets("20 mV")},
        {
            "at": 777 / 30e3,
            "settings": {"search_period": "8 ms", "gain": 300, "capacitor_mismatch": 4},
        },
    ]
    scenario = nefil.Scenario(
        "rapidmux32",
        signals=offsets(0),
        channels=channels,
        seconds=0.05,
        record_startup=True,
        settings=settings | {"drift_time": "2 ms"},
        changes=changes,
    )
    with stalled_link(2, 5000):
        (got, counted), (wanted, expected) = both(scenario)
    assert np.array_equal(got.steps, wanted.steps)
    assert np.array_equal(got.invalid, wanted.invalid)
    assert np.array_equal(got.streams["offset"].steps, wanted.streams["offset"].steps)
    assert expected.items() <= counted.items()
    assert counted["searches"] > 3 * channels
    assert counted["saturated_channels"] >> 3 & 1


@pytest.mark.parametrize("channels", [1, 20])
def test_a_build_of_32_runs_any_smaller_ratio(monkeypatch, channels):
    monkeypatch.setattr(choose, "simulated_for", partial(simulated_for, channels=32))
    signals = [sine(3000, "0.5 mV"), {"kind": "offset", "level": "-41 mV", "spread": "9 mV"}]
    scenario = nefil.Scenario("rapidmux32", signals=signals, channels=channels, seconds=0.01)
    (got, counted), (wanted, _) = both(scenario)
    assert np.array_equal(got.steps, wanted.steps)
    assert (counted["searches"], counted["broken_frames"]) == (channels, 0)


def test_a_real_recording_equals_the_model(cli):
    file = shared_file("intan_rhd_20k/r4_210612_195804_part.rhd")
    done = cli("run", "rapidmux32", "--input", file, "--channels", 32, "--json")
    assert (done.status, verdicts(done)["model"]) == (0, True)


@pytest.mark.slow
def test_the_demo_equals_the_model(cli):
    done = cli("run", "rapidmux32", "--channels", 32, "--seconds", 0.1, "--json")
    assert done.status == 0
    assert verdicts(done).keys() >= {"model", "offsets", "pins", "noise floor"}
