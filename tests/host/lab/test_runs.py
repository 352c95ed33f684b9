import json
import shutil

import numpy as np
import pytest
from spikeinterface.extractors import read_openephys

import nefil
from nefil.lab import extras, read_run
from support.runs import record, sigma512


def test_a_run_gives_its_microvolts_and_its_probe(cortex):
    recording, _ = read_run(cortex)
    wanted = record(nefil.Scenario.load(cortex / "scenario.toml"))
    np.testing.assert_allclose(recording.get_traces(return_in_uV=True), wanted.microvolts, 1e-6)
    theirs = read_openephys(cortex / "recording")
    assert list(recording.channel_ids) == list(theirs.channel_ids)
    assert recording.sampling_frequency == 30_000
    places_um = np.loadtxt(cortex / "truth/channels.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    np.testing.assert_array_equal(recording.get_probe().contact_positions, places_um)


def test_the_true_spikes_lie_at_the_recordings_troughs(cortex):
    recording, truth = read_run(cortex)
    traces_uv = recording.get_traces(return_in_uV=True)
    assert list(truth.unit_ids) == [0, 1, 2]
    for unit, channel in zip(truth.unit_ids, truth.get_property("channel"), strict=True):
        train = truth.get_unit_spike_train(unit)
        train = train[(train > 10) & (train < len(traces_uv) - 11)]
        mean_uv = traces_uv[train[:, None] + np.arange(-10, 11), channel].mean(axis=0)
        assert len(train) > 5
        assert abs(mean_uv.argmin() - 10) <= 1
        assert mean_uv.min() < -250


def test_a_loops_state_is_not_passed_off_as_microvolts(ecog):
    recording, truth = read_run(ecog, "dac_code")
    assert not recording.has_scaleable_traces()
    assert truth.get_num_units() == 0
    with pytest.raises(nefil.InputError, match=r"unknown stream 'lfp'.*signal, dac_code"):
        read_run(ecog, "lfp")


def test_saved_channels_keep_their_names_and_places(tmp_path):
    nefil.run(sigma512(saved_channels="3,8-9"), "model", tmp_path / "run", check=False)
    recording, _ = read_run(tmp_path / "run")
    assert list(recording.channel_ids) == ["CH3", "CH8", "CH9"]
    across_um, along_um = recording.get_channel_locations().T
    assert list(across_um > 0) == [True, False, True]
    assert list(along_um / along_um[0]) == [1, 4, 4]


def test_a_run_that_lost_samples_and_ended_early_says_so(cortex, tmp_path):
    folder = shutil.copytree(cortex, tmp_path / "run")
    result = json.loads((folder / "result.json").read_text())
    result |= {"complete": False, "gaps": [{"first_sample": 300, "count": 60}]}
    (folder / "result.json").write_text(json.dumps(result))
    with (folder / "truth/spikes.csv").open("a") as file:
        file.write("0,9500,1,0.3,-400\n1,8")
    with pytest.warns(UserWarning) as warned:
        recording, truth = read_run(folder)
    said = " ".join(str(each.message) for each in warned)
    assert "ended early" in said
    assert "60 samples were lost" in said
    assert recording.get_annotation("gaps") == [[300, 60]]
    assert truth.count_total_num_spikes() == read_run(cortex)[1].count_total_num_spikes()


@pytest.mark.parametrize("stream", ["signal", "dac_code"])
def test_a_damaged_stream_is_refused(ecog, tmp_path, stream):
    folder = shutil.copytree(ecog, tmp_path / "run")
    [path] = folder.glob(f"recording/**/*.{stream}/continuous.dat")
    data = bytearray(path.read_bytes())
    data[100] ^= 1
    path.write_bytes(data)
    with pytest.raises(nefil.InputError, match=f"{stream}: the recording is damaged"):
        read_run(folder)


def test_a_folder_that_is_no_run_is_refused(tmp_path):
    with pytest.raises(nefil.InputError, match="is not a run"):
        read_run(tmp_path)


def test_a_missing_library_gets_the_install_command(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(nefil.DeviceError, match=r'pip install "nefil\[spikeinterface\]"'):
        nefil.lab.emulate  # noqa: B018
