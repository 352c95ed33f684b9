"""What a scenario's faults do to a run. The pins themselves are read in the export's tests."""

import csv

import numpy as np
import pytest

import nefil
from nefil.overrides import scenario_from
from nefil.verify.audit import audit
from support.back_ends import tones
from support.faults import AUDIT, unnamed
from support.runs import SMALL, record

EXAMPLE = AUDIT.with_name("faults.toml")
SAMPLE_BIT = {
    "acspi16": ("miso", 4),
    "chopper16": ("ap", 6),
    "rapidmux32": ("data", 3),
    "rhd2132": ("miso", 3),
    "rhd2164": ("miso", 7),
    "sigma512": ("lane1", 21),
}
"""A low bit of channel 11's sample, on the pin that has it. autorange32's decoder spreads a
fault over the other channels and through a high-pass, where it has no one name."""


def test_verify_names_each_fault_of_the_example_as_the_truth_has_it(tmp_path):
    result = nefil.run(EXAMPLE, "model", tmp_path / "r")
    assert result.passed
    assert any(each.startswith("fault.4 is not in this recording") for each in result.warnings)
    rows = list(csv.DictReader((tmp_path / "r/truth/faults.csv").read_text().splitlines()))
    assert [(r["kind"], int(r["first_sample"]), int(r["count"]), r["recorded"]) for r in rows] == [
        ("flip", 1500, 1, "1"),
        ("stuck", 3000, 600, "1"),
        ("dropout", 6000, 30, "1"),
        ("dropout", 7500, 30, "1"),
        ("dead", 9000, 6000, "1"),
        ("late", 12_000, 300, "0"),
    ]
    scenario = nefil.Scenario.load(tmp_path / "r/scenario.toml")
    assert scenario == nefil.Scenario.load(EXAMPLE)
    planted = [
        ("bit", [3], 1500, 1),
        ("bit", [8, 9, 10, 11], 3000, None),
        ("gap", None, 6000, 30),
        ("gap", None, 7500, 30),
        ("dead", [20], 9000, 6000),
    ]
    assert unnamed(audit(tmp_path / "r/recording", scenario).findings, planted, slack=4) == []


@pytest.mark.parametrize("chip", SAMPLE_BIT)
def test_verify_names_a_flip_a_dead_channel_and_a_dropout_on_every_chip(chip, tmp_path):
    plain = scenario_from(AUDIT, {"chip": chip, "channels": SMALL})
    (pin, bit), rate_hz = SAMPLE_BIT[chip], plain.rate_hz
    faults = [
        {"kind": "flip", "pin": pin, "bits": bit, "channels": 11, "at": 500 / rate_hz},
        {"kind": "dead", "channels": 5, "at": 1000 / rate_hz},
        {"kind": "dropout", "at": 2600 / rate_hz},
    ]
    faults[0]["duration"] = 1 / rate_hz
    scenario = plain.replace(seconds=3000 / rate_hz, faults=faults)
    recording = record(scenario)
    np.save(tmp_path / "theirs.npy", recording.steps)
    found = audit(tmp_path / "theirs.npy", scenario, scale_uv=recording.step_uv).findings
    planted = [("bit", [11], 500, None), ("dead", [5], 1000, None)]
    assert unnamed(found, [*planted, ("dead", list(range(SMALL)), 2600, None)], slack=30) == []


def test_a_change_that_would_lengthen_the_start_up_does_not_move_a_fault():
    flip = {"kind": "flip", "pin": "ap", "bits": 12, "at": "10 ms", "duration": "50 us"}
    changed = tones("chopper16").replace(changes=[{"at": 0.001, "settings": {"feedback_gain": 1}}])
    differs = record(changed).steps != record(changed.replace(faults=[flip])).steps
    assert np.flatnonzero(differs.any(axis=1)).tolist() == [200]


@pytest.mark.slow
def test_the_simulated_soc_and_the_model_agree_with_faults():
    faults = [
        {
            "kind": "dead",
            "channels": "2,9",
            "at": 0.001,
            "duration": 0.001,
            "every": 0.003,
            "count": 2,
        },
        {"kind": "stuck", "pin": "miso", "bits": "3", "at": 0.004},
    ]
    scenario = tones("acspi16").replace(faults=faults)
    steps = record(scenario, "sim").steps
    assert np.array_equal(steps, record(scenario).steps)
    assert not (steps[125:] & 4).any()
    assert (steps[:125] & 4).any()


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"kind": "flp"}, "Did you mean 'flip'"),
        ({"kind": "flip"}, "pin"),
        ({"kind": "flip", "pin": "mosi"}, "unknown pin 'mosi'"),
        ({"kind": "flip", "pin": "miso_1"}, "miso has no wire 1"),
        ({"kind": "flip", "pin": "miso", "bits": "32"}, "Give bits from 0 to 31"),
        ({"kind": "dead", "channels": "16"}, "channels"),
        ({"kind": "dead", "channels": "1", "at": "-1 s"}, "at"),
        ({"kind": "dead", "channels": "1", "at": "1e7 s"}, "below 137438 s"),
        ({"kind": "dropout", "duration": 0}, "give more than 0 s"),
        ({"kind": "dropout", "every": 1}, "needs `duration`, `every` and `count`"),
        ({"kind": "dropout", "duration": 1, "every": 1, "count": 2}, "every: give"),
        ({"kind": "late", "pin": "miso", "clocks": 16}, "clocks"),
        ("dead", "a fault is a table"),
    ],
)
def test_a_bad_fault_is_named(fault, words):
    with pytest.raises(nefil.InputError, match=r"fault\.0") as refusal:
        nefil.Scenario("acspi16", faults=[fault])
    assert words in str(refusal.value)
