"""Events, changes and channels, as a run's folder has them."""

import csv
import json

import numpy as np
import probeinterface
import pytest

import nefil
from nefil.measure import fit_sine3
from support.preparation import recorded_uv, signal, stimulus_uv, truth_table
from support.runs import sigma512, sine

TRIALS = signal("trials", frequency=13, start="10 ms", duration="20 ms", latency="5 ms")


def ttl(folder):
    [lines] = folder.glob("recording/**/TTL")
    return np.load(lines / "sample_numbers.npy").tolist(), np.load(lines / "states.npy").tolist()


def test_spikeinterface_finds_the_trials_and_the_response_follows_each(tmp_path):
    from spikeinterface.extractors import read_openephys_event

    result = nefil.run(sigma512(TRIALS, seconds=0.3, ideal=True), "model", tmp_path)
    found = read_openephys_event(tmp_path / "recording").get_events(channel_id="TTL")
    np.testing.assert_allclose(found["time"], 0.01 + np.arange(4) / 13, atol=0.5 / 30e3)
    np.testing.assert_allclose(found["duration"], 0.02, atol=1 / 30e3)
    rises = ttl(tmp_path)[0][::2]
    assert truth_table(tmp_path, "events")["sample"].tolist() == rises
    trace_uv, lag = recorded_uv(tmp_path, 12)[:, 0], round((0.005 + result.delay_s) * 30e3)
    for rise in rises:
        assert np.abs(trace_uv[rise : rise + lag]).max() < 1
        assert trace_uv[rise + lag :][:300].min() == pytest.approx(-100, abs=2)


def test_each_pulse_has_its_row_at_the_tick_that_starts_it(tmp_path):
    pulses = signal("pulses", frequency=311, start="3 ms", count=20, tail=0, channels="0")
    others = signal("motion", frequency=40, duration="5 ms", channels="1")
    scenario = sigma512(sine(50, 0), others, pulses, seconds=0.1)
    nefil.run(scenario, "model", tmp_path)
    events = truth_table(tmp_path, "events")
    assert np.all(np.diff(events["time_s"]) >= 0)
    assert events["signal"][events["kind"] == "motion"].tolist() == [1] * 4
    starts = np.flatnonzero(np.diff((stimulus_uv(scenario)[:, 0] > 500).astype(int)) > 0) + 1
    np.testing.assert_allclose(
        events["time_s"][events["signal"] == 2] * 120e3, starts - 0.5, atol=0.51
    )
    assert ttl(tmp_path) == ([], [])


def test_a_change_cuts_a_trial_only_if_it_takes_the_trials_away(tmp_path):
    changes = [
        {"at": "15 ms", "edit": {"0": {"amplitude": "1 mV"}}},
        {"at": "20 ms", "signal": []},
        {"at": "100 ms", "signal": [TRIALS]},
    ]
    nefil.run(sigma512(TRIALS, seconds=0.17, changes=changes), "model", tmp_path)
    assert ttl(tmp_path) == ([300, 600, 3000, 3208, 4915], [1, -1, 1, -1, 1])


@pytest.mark.parametrize("gains", [(50, 200), (200, 10)])
def test_microvolts_stay_true_through_a_change_of_gain(tmp_path, gains):
    changes = [{"at": 0.02, "settings": {"gain": gains[1]}}, {"at": 9, "settings": {"gain": 5}}]
    keys = {"seconds": 0.04, "ideal": True, "settings": {"gain": gains[0]}, "changes": changes}
    result = nefil.run(sigma512(sine(200, "1 mV"), **keys), "model", tmp_path)
    for half_uv in np.split(recorded_uv(tmp_path, 12)[:, 0], 2):
        assert fit_sine3(half_uv[60:], 30e3, 200).amplitude_uv == pytest.approx(1000, rel=0.003)
    assert truth_table(tmp_path, "changes").tolist() == [(600, "gain", gains[1])]
    assert any("coarsest" in each for each in result.warnings)
    assert any("not judged: not steady" in each for each in result.warnings)


def test_a_scripts_changes_go_into_a_run_folder_at_their_samples(tmp_path):
    with nefil.connect(sigma512(sine(500, "1 mV", channels="0")), "model") as device:
        before = device.record("10 ms")
        sample = device.set(signals=[sine(900, "2 mV", channels="0")])
        after = device.record("10 ms")
        nefil.run(device.history, "model", tmp_path)
    live_uv = np.vstack([before.microvolts, after.microvolts])
    np.testing.assert_array_equal(recorded_uv(tmp_path, 12), live_uv)
    with (tmp_path / "truth/changes.csv").open(newline="") as file:
        [row] = csv.DictReader(file)
    assert (int(row["sample"]), sample) == (300, 300)
    assert json.loads(row["value"])[0]["frequency"] == "900 Hz"
    tones = truth_table(tmp_path, "tones")[["frequency_hz", "first_sample"]]
    assert tones.tolist() == [(500, 0), (900, 300)]
    assert nefil.Scenario.load(tmp_path / "scenario.toml").changes[0]["sample"] == 300


def test_the_offsets_that_chance_chose_are_listed(tmp_path):
    offset = signal("offset", spread="1 mV", drift_spread="10 mV/s")
    scenario = sigma512(offset, ideal=True, electrode={"open": "1", "shorted": "2"})
    nefil.run(scenario, "model", tmp_path)
    table, played_uv = truth_table(tmp_path, "channels"), stimulus_uv(scenario)
    assert table["site"][:3].tolist() == ["good", "open", "shorted"]
    slopes, levels_uv = np.polyfit(np.arange(len(played_uv)) / 120e3, played_uv, 1)
    np.testing.assert_allclose(table["offset_uv"], levels_uv, atol=0.01)
    np.testing.assert_allclose(table["drift_uv_per_s"], slopes, atol=0.1)


def test_the_users_probe_is_kept_and_is_never_deleted_as_an_old_runs(tmp_path):
    probe = probeinterface.generate_multi_shank(2, num_columns=1, num_contact_per_column=6)
    probeinterface.write_probeinterface(tmp_path / "probe.json", probe)
    scenario, kept = sigma512(probe=tmp_path / "probe.json"), tmp_path / "run/truth/probe.json"
    nefil.run(scenario, "model", tmp_path / "run")
    [copy] = probeinterface.read_probeinterface(kept).probes
    assert np.array_equal(copy.contact_positions, probe.contact_positions)
    assert (copy.get_shank_count(), copy.device_channel_indices.tolist()) == (2, [*range(12)])
    with pytest.raises(nefil.InputError, match="own input"):
        nefil.run(scenario.replace(probe=kept), "model", tmp_path / "run", force=True)
    assert kept.exists()
