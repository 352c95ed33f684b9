import json
import shutil

import mne
import numpy as np
import pynwb
import pytest
from nwbinspector import Importance, inspect_nwbfile_object
from spikeinterface.extractors import read_nwb_recording, read_nwb_sorting

import nefil
from nefil.convert import convert
from nefil.formats import open_source
from nefil.lab import extras, read_run
from support.runs import record, recorded_steps, sigma512


def with_gap(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "run")
    result = json.loads((copy / "result.json").read_text())
    result["gaps"] = [{"first_sample": 150, "count": 30}]
    result["clipping"] = [{"channel": 2, "first_sample": 60, "last_sample": 89, "count": 7}]
    (copy / "result.json").write_text(json.dumps(result))
    return copy


def assert_valid(path):
    assert pynwb.validate(path=path) == []
    with pynwb.NWBHDF5IO(path) as reader:
        grave = inspect_nwbfile_object(reader.read(), importance_threshold=Importance.CRITICAL)
        assert list(grave) == []


@pytest.fixture(scope="module")
def nwb(cortex, tmp_path_factory):
    folder = tmp_path_factory.mktemp("nwb")
    said = convert(with_gap(cortex, folder), folder / "run.nwb")["warnings"]
    assert said == ["30 samples were lost and filled, from sample 150."]
    return folder / "run.nwb"


def test_the_nwb_file_is_valid_and_has_no_critical_finding(nwb):
    assert_valid(nwb)


def test_spikeinterface_reads_the_same_samples_places_and_spikes_from_nwb(nwb, cortex):
    (wanted, truth), found = read_run(cortex), read_nwb_recording(nwb)
    np.testing.assert_array_equal(found.get_traces(), recorded_steps(cortex, 6))
    wanted_uv = record(nefil.Scenario.load(cortex / "scenario.toml")).microvolts
    np.testing.assert_allclose(found.get_traces(return_in_uV=True), wanted_uv, 1e-6)
    np.testing.assert_allclose(open_source(nwb).read(0, 9000), wanted_uv, 1e-6)
    assert (found.sampling_frequency, list(found.channel_ids)) == (3e4, list(wanted.channel_ids))
    np.testing.assert_array_equal(found.get_channel_locations(), wanted.get_channel_locations())
    units = read_nwb_sorting(nwb, electrical_series_path="acquisition/signal")
    assert list(units.unit_ids) == [0, 1, 2]
    for unit in truth.unit_ids:
        np.testing.assert_array_equal(*(s.get_unit_spike_train(unit) for s in (units, truth)))


def test_the_nwb_file_holds_the_events_and_the_scenario(nwb, cortex):
    with pynwb.NWBHDF5IO(nwb) as reader:
        file = reader.read()
        assert file.source_script == (cortex / "scenario.toml").read_text()
        np.testing.assert_allclose(file.trials["start_time"][:], [0.05, 0.15, 0.25])
        np.testing.assert_allclose(file.trials["stop_time"][:], [0.1, 0.2, 0.3])
        assert file.invalid_times[:].to_numpy().tolist() == [[0.005, 0.006]]
        assert file.events["changes"][:].to_numpy().tolist() == [[0.2, "aaf", "30"]]
        flagged = file.events["flagged"][:].iloc[0]
        assert (flagged.timestamp, flagged.duration, flagged.channel) == (0.002, 0.001, 2)
        assert len(set(file.electrodes["imp"][:])) == 6


@pytest.mark.slow
def test_a_loops_state_goes_into_nwb_in_its_own_unit(ecog, tmp_path):
    convert(ecog, tmp_path / "a.nwb")
    assert_valid(tmp_path / "a.nwb")
    wanted = record(nefil.Scenario.load(ecog / "scenario.toml")).streams["dac_code"]
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as reader:
        file = reader.read()
        assert file.acquisition["dac_code"].unit == wanted.unit
        np.testing.assert_array_equal(file.acquisition["dac_code"].data, wanted.steps)
        assert len(file.intervals["pulses"]) == 44


def test_saved_channels_keep_their_numbers_and_a_fault_its_time_in_both_formats(tmp_path):
    dead = {"kind": "dead", "channels": "8", "at": "5 ms", "duration": "10 ms"}
    scenario = sigma512(saved_channels="3,8-9", faults=[dead])
    nefil.run(scenario, "model", tmp_path / "run", check=False)
    for name in ("a.nwb", "a.edf"):
        convert(tmp_path / "run", tmp_path / name)
    assert list(read_nwb_recording(tmp_path / "a.nwb").channel_ids) == ["CH3", "CH8", "CH9"]
    with pynwb.NWBHDF5IO(tmp_path / "a.nwb") as reader:
        assert reader.read().intervals["faults"][:].values.tolist() == [[0.005, 0.015, "dead", "8"]]
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose=False)
    assert raw.ch_names == ["CH3", "CH8", "CH9"]
    [note] = raw.annotations
    assert (note["onset"], note["duration"], note["description"]) == (0.005, 0.01, "fault dead")


def test_mne_reads_the_ecog_chips_volts_rate_and_events_from_edf(cli, ecog, tmp_path):
    done = cli("convert", with_gap(ecog, tmp_path), "new/a.edf", "--json")
    wanted = record(nefil.Scenario.load(ecog / "scenario.toml"))
    raw = mne.io.read_raw_edf("new/a.edf", verbose=False)
    assert (done.status, done.json["samples"]) == (0, len(wanted))
    assert raw.info["sfreq"] == pytest.approx(wanted.rate_hz, rel=1e-12)
    found_uv = raw.get_data(units="uV").T
    np.testing.assert_allclose(found_uv[: len(wanted)], wanted.microvolts, atol=wanted.step_uv / 5)
    np.testing.assert_allclose(
        open_source(tmp_path / "new/a.edf").read(0, 999), found_uv, atol=1e-6
    )

    def spans(name):
        chosen = raw.annotations[raw.annotations.description == name]
        return np.column_stack([chosen.onset, chosen.duration])

    np.testing.assert_allclose(spans("pulses")[:, 0], 0.01 + np.arange(44) / 40, atol=1e-4)
    np.testing.assert_allclose(spans("BAD_lost") * wanted.rate_hz, [[150, 30]], atol=0.1)
    padding = [[len(wanted), len(found_uv) - len(wanted)]]
    np.testing.assert_allclose(spans("BAD_padding") * wanted.rate_hz, padding, atol=0.1)
    said = " ".join(done.json["warnings"])
    assert all(words in said for words in ("BAD_padding", "dac_code", "30 samples were lost"))


def test_edf_needs_no_padding_where_records_can_divide_the_run(cortex, tmp_path):
    assert convert(cortex, tmp_path / "a.edf")["warnings"] == []
    raw = mne.io.read_raw_edf(tmp_path / "a.edf", verbose=False)
    assert (raw.n_times, raw.info["sfreq"]) == (9000, 30_000)
    assert list(raw.annotations.description) == ["trials", "trials", "aaf = 30", "trials"]


def test_a_file_is_replaced_only_on_request_and_only_by_a_whole_one(cli, ecog, tmp_path):
    (tmp_path / "a.edf").write_text("mine")
    assert "--force" in cli("convert", ecog, "a.edf").stderr
    broken = shutil.copytree(ecog, tmp_path / "broken")
    (broken / "truth/events.csv").write_text("kind\npulses\n")
    done = cli("convert", broken, "a.edf", "--force")
    assert (done.status, "has no column 'signal'" in done.stderr) == (2, True)
    assert sorted(each.name for each in tmp_path.iterdir()) == ["a.edf", "broken"]
    assert (tmp_path / "a.edf").read_text() == "mine"
    assert cli("convert", ecog, "a.edf", "--force").status == 0
    assert (tmp_path / "a.edf").read_bytes().startswith(b"0       ")


def test_bad_input_and_a_missing_library_are_named(cli, ecog, monkeypatch):
    for run, out, words in ((ecog, "a.mat", ".nwb or .edf"), (".", "a.nwb", "is not a run")):
        done = cli("convert", run, out)
        assert (done.status, words in done.stderr) == (2, True)
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    done = cli("convert", ecog, "a.nwb")
    assert (done.status, 'pip install "nefil[nwb]"' in done.stderr) == (3, True)
