"""truth/spikes.csv against the spikes that can be found in the recording."""

import numpy as np
import probeinterface
import pytest
from scipy.signal import find_peaks

import nefil
from nefil.chip import chip_names
from support.preparation import recorded_uv, signal, stimulus_uv, truth_table
from support.runs import sigma512


def units(count=8, **keys):
    return signal("spikes", **{"units": count, "rate": 25, "amplitude": "300 uV", **keys})


def judged(folder, channels, depth_uv=100):
    """Returns how far each isolated spike's trough lies from its row. Asserts that every trough in
    the recording, on any channel, has a row whose unit shows there."""
    spikes, recording_uv = truth_table(folder, "spikes"), recorded_uv(folder, channels)
    shows = np.load(folder / "truth/footprints.npy")[spikes["unit"]] > 0
    errors = []
    for channel, trace_uv in enumerate(recording_uv.T):
        samples, mine = spikes["sample"][shows[:, channel]], spikes["channel"] == channel
        # Only deep troughs: two overlapping spikes can make a shallow one that neither has.
        for trough in find_peaks(-trace_uv[:-9], height=depth_uv)[0]:
            assert np.abs(samples - trough).min(initial=99) <= 8, (channel, trough)
        for sample in spikes["sample"][mine]:
            if np.sum(np.abs(samples - sample) < 60) == 1 and 20 <= sample < len(trace_uv) - 20:
                assert trace_uv[sample] < -depth_uv
                errors.append(trace_uv[sample - 20 : sample + 21].argmin() - 20)
    return np.array(errors)


@pytest.mark.parametrize(
    ("target", "aaf"),
    [pytest.param("sim", 20, marks=pytest.mark.slow), ("model", 63), ("model", 4)],
)
def test_every_isolated_trough_is_within_a_sample_of_its_row_and_none_lacks_one(
    tmp_path, target, aaf
):
    trials = signal("trials", amplitude=0, frequency=10, rate_gain=2)
    scenario = sigma512(units(burst=0.2), trials, seconds=0.5, ideal=True, settings={"aaf": aaf})
    assert nefil.run(scenario, target, tmp_path).passed
    errors = judged(tmp_path, 12)
    assert len(errors) > 40
    assert np.abs(errors).max() <= 1


@pytest.mark.parametrize("chip", chip_names())
def test_the_troughs_are_true_at_every_chips_rate_and_skew(tmp_path, chip):
    lone = [units(1, channels=str(channel), refractory="40 ms", rate=15) for channel in (0, 7, 15)]
    scenario = nefil.Scenario(chip, channels=16, seconds=0.6, ideal=True, signals=lone)
    nefil.run(scenario, "model", tmp_path)
    spikes, recording_uv = truth_table(tmp_path, "spikes"), recorded_uv(tmp_path, 16)
    reach = max(round(1e-3 * scenario.rate_hz), 3)
    inside = spikes[(spikes["sample"] >= reach) & (spikes["sample"] < len(recording_uv) - reach)]
    around = inside["sample"][:, None] + np.arange(-reach, reach + 1)
    assert len(inside) > 20
    assert (
        np.abs(recording_uv[around, inside["channel"][:, None]].argmin(axis=1) - reach).max() <= 1
    )


def test_the_most_units_on_512_channels_all_fire_where_the_truth_says(tmp_path):
    nefil.run(sigma512(units(384), channels=512, seconds=0.4, ideal=True), "model", tmp_path)
    errors, spikes = judged(tmp_path, 512), truth_table(tmp_path, "spikes")
    assert (len(errors) > 1000, np.abs(errors).max()) == (True, 1)
    assert len(np.unique(spikes["unit"])) == len(truth_table(tmp_path, "units")) == 384
    assert np.all(np.diff(spikes["sample"]) >= 0)
    [probe] = probeinterface.read_probeinterface(tmp_path / "truth/probe.json").probes
    assert [shank.get_contact_count() for shank in probe.get_shanks()] == [128] * 4


def test_the_truth_follows_units_that_come_go_and_change(tmp_path):
    changes = [
        {"at": 0.1, "settings": {"aaf": 5, "gain": 100}},
        {"at": 0.2, "edit": {"0": {"rate": 60, "amplitude": "400 uV"}}},
        {"at": 0.3, "signal": []},
        {"at": 0.35, "signal": [units(3, rate=80)]},
    ]
    nefil.run(sigma512(units(5), seconds=0.5, ideal=True, changes=changes), "model", tmp_path)
    assert np.abs(judged(tmp_path, 12)).max() <= 1
    assert truth_table(tmp_path, "units")["first_sample"].tolist() == [0] * 5 + [10500] * 3
    spikes = truth_table(tmp_path, "spikes")
    stages = np.digitize(spikes["time_s"], [0.2, 0.3, 0.35])
    assert set(stages) == {0, 1, 3}
    assert spikes["amplitude_uv"][stages == 1].mean() == pytest.approx(400, rel=0.04)
    assert set(spikes["unit"][stages == 3]) == {5, 6, 7}


def test_a_spike_that_a_change_cuts_off_before_its_trough_has_no_row(tmp_path):
    whole = sigma512(units(1), seconds=0.2, ideal=True)
    nefil.run(whole, "model", tmp_path / "whole")
    times_s = truth_table(tmp_path / "whole", "spikes")["time_s"]
    cut = whole.replace(changes=[{"at": times_s[1] - 0.4e-3, "signal": []}])
    nefil.run(cut, "model", tmp_path / "cut")
    assert truth_table(tmp_path / "cut", "spikes")["time_s"].tolist() == [times_s[0]]
    assert len(judged(tmp_path / "cut", 12)) == 1


def test_the_files_rebuild_what_was_at_the_electrodes(tmp_path):
    """A unit whose nearest site is open counts as its next channel's."""
    spikes = units(12, amplitude_spread=0.2, unit_spread=0.3)
    scenario = sigma512(spikes, seconds=0.2, ideal=True, electrode={"open": "4,5"})
    nefil.run(scenario, "model", tmp_path)
    table, footprints = truth_table(tmp_path, "units"), np.load(tmp_path / "truth/footprints.npy")
    waveforms_uv = np.load(tmp_path / "truth/waveforms.npy")
    assert np.array_equal(table["channel"], footprints.argmax(axis=1))
    assert not footprints[:, 4:6].any()

    played_uv = stimulus_uv(scenario)
    time_s, rebuilt_uv = np.arange(len(played_uv)) / 120e3, np.zeros_like(played_uv)
    for unit, _, _, trough_s, size_uv in truth_table(tmp_path, "spikes"):
        knots_s = np.arange(waveforms_uv.shape[1]) / 30e3 - table["trough_s"][unit]
        wave = np.interp(time_s - trough_s, knots_s, waveforms_uv[unit], 0, 0)
        rebuilt_uv += np.outer(wave * size_uv / table["amplitude_uv"][unit], footprints[unit])
    errors_uv = (rebuilt_uv - played_uv)[240:-240]
    assert np.abs(errors_uv).max() < 0.025 * np.abs(played_uv).max()


def test_a_positive_waveform_is_listed_at_its_peak(tmp_path):
    np.save(tmp_path / "w.npy", np.hanning(21))
    scenario = sigma512(units(1, waveforms=tmp_path / "w.npy"), seconds=0.3, ideal=True)
    nefil.run(scenario, "model", tmp_path / "run")
    spikes = truth_table(tmp_path / "run", "spikes")
    peaks = find_peaks(recorded_uv(tmp_path / "run", 12)[:, spikes["channel"][0]], height=100)[0]
    assert len(peaks) > 3
    np.testing.assert_allclose(peaks, spikes["sample"], atol=1)


def test_without_numba_the_missing_file_is_announced(monkeypatch, tmp_path):
    monkeypatch.setattr("nefil.truth.writer.model_is_available", lambda: False)
    result = nefil.run(sigma512(units()), "model", tmp_path)
    assert "spikes.csv is missing" in result.warnings[0]
    assert not (tmp_path / "truth/spikes.csv").exists()
