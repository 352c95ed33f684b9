"""The converter in software, confusion matrices, and the sorter."""

import json
from pathlib import Path

import numpy as np
import pytest

from nefil.lab import extras
from nefil.parameters import parse_table
from nefil.sweep.confusion import confusion
from nefil.sweep.converter import ADC_KEYS, digitised, enob_bits
from support.sweeps import TONE

SWEEPS = Path(__file__).resolve().parents[3] / "examples/sweeps"


def adc(**keys):
    return parse_table(ADC_KEYS, keys)


@pytest.mark.parametrize("keys", [{}, {"noise": 1.118}, {"dnl": 0.1}])
def test_the_converters_effective_bits_follow_theory(keys):
    power_in_steps = 1 / 12 + sum(value**2 for value in keys.values())
    wanted = 14 - np.log2(12 * power_in_steps) / 2
    assert enob_bits(adc(**keys), 1) == pytest.approx(wanted, abs=0.03)


def test_the_converter_has_its_codes_its_rails_and_its_bow():
    ramp_uv = np.linspace(-1024, 1024, 4097)[:, None]
    coarse_uv = digitised(2 * ramp_uv, adc(bits=3, full_scale="1 mV"), 1)
    assert np.unique(coarse_uv).tolist() == list(range(-1000, 1000, 250))
    bowed_uv = digitised(ramp_uv, adc(bits=11, full_scale="1024 uV", inl=20), 1)
    assert (bowed_uv - ramp_uv).max() == pytest.approx(20, abs=0.51)


def test_a_confusion_matrix_counts_every_spike_once():
    truth = {0: np.array([100, 200, 300, 400]), 1: np.array([101, 500]), 2: np.array([900])}
    found = {7: np.array([99, 300, 502]), 8: np.array([102, 198, 413]), 9: np.array([], int)}
    matrix = confusion(truth, found, {1: 7, 0: 8}, 12)
    assert (matrix["rows"], matrix["columns"]) == ([1, 0, 2], [7, 8, 9])
    assert matrix["counts"] == [[2, 0, 0, 0], [1, 2, 0, 1], [0, 0, 0, 1], [0, 1, 0, 0]]


def test_enough_bits_sort_as_the_recording_does_and_too_few_find_nothing(sweep):
    done = sweep(f"""
        scenario = '{SWEEPS / "neurons.toml"}'
        measure = ["sorting"]
        set = {{ seconds = 4, signal.0 = {{ units = 3, rate = 25, amplitude = "200 uV" }} }}
        grid.adc.bits = [14, 3]
        """)
    fine, coarse = done.json["rows"]
    assert (fine["true_units"], fine["well_sorted_units"]) == (3, 3)
    assert min(fine["accuracy"], fine["agreement"], coarse["undegraded_accuracy"]) > 0.9
    assert (coarse["found_units"], coarse["accuracy"], coarse["agreement"]) == (0, 0, 0)
    kept, lost = (
        np.array(json.loads(Path(f"out/points/{n}.confusion.json").read_text())["truth"]["counts"])
        for n in (0, 1)
    )
    assert sorted(kept[:-1].sum(axis=1)) == sorted(lost[:-1, -1])
    assert kept.diagonal()[:3].sum() / kept[:-1].sum() == pytest.approx(fine["recall"], abs=0.02)
    assert Path("out/report.html").read_text().count('<table class="matrix">') == 4


def test_a_chip_without_a_spike_band_and_a_missing_sorter_are_named(sweep, monkeypatch):
    text = 'measure = "sorting"\nscenario = "autorange32"'
    assert "half of autorange32's rate" in sweep(text).stdout
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    assert 'pip install "nefil[sorting]"' in sweep('measure = "sorting"' + TONE).stderr
