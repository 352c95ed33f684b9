import json

import numpy as np
import probeinterface
import pytest
from spikeinterface.extractors import read_openephys

import nefil
from nefil.checks import Summary
from nefil.formats import open_source
from nefil.overrides import scenario_from
from support.runs import record, recorded_steps, sigma512, sine

LISTED, SAVED = "3,17,40-47", [3, 17, *range(40, 48)]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    tones = sine(500, "300 uV", frequency_step=100, channels=LISTED)
    scenario = sigma512(tones, channels=48, seconds=0.1, saved_channels="40-47, 17, 3")
    folder = tmp_path_factory.mktemp("some")
    assert nefil.run(scenario, "model", folder).passed
    return scenario, folder


def test_the_recording_the_truth_and_the_report_keep_the_chips_numbers(run):
    scenario, folder = run
    peer = read_openephys(folder / "recording")
    assert list(peer.channel_ids) == [f"CH{number}" for number in SAVED]
    every = record(scenario.replace(saved_channels=None)).steps
    np.testing.assert_array_equal(peer.get_traces(), every[:, SAVED])

    tones = np.genfromtxt(folder / "truth/tones.csv", delimiter=",", names=True)
    found_hz = np.abs(np.fft.rfft(peer.get_traces(), axis=0))[1:].argmax(axis=0) * 10 + 10
    assert (list(tones["channel"]), list(tones["frequency_hz"])) == (SAVED, list(found_hz))
    probes = probeinterface.read_probeinterface(folder / "truth/probe.json")
    places = np.genfromtxt(folder / "truth/channels.csv", delimiter=",", skip_header=1)[SAVED, 2:4]
    peer = peer.set_probegroup(probes) or peer
    np.testing.assert_array_equal(peer.get_channel_locations(), places)

    result = json.loads((folder / "result.json").read_bytes())
    assert (result["channels"], result["saved_channels"]) == (10, LISTED)
    assert "10 of 48 saved: 3, 17, 40-47" in (folder / "report.html").read_text(encoding="utf-8")
    assert Summary(48, 30e3, 100, 1.0, saved=(3, 17)).traces.channels == [3, 17]
    assert nefil.Scenario.load(folder / "scenario.toml") == scenario


def test_a_replay_puts_them_back_on_their_own_channels(run):
    replay = {"file": run[1], "rate": None, "file_channels": None, "scale": None}
    scenario = scenario_from("sigma512", replay=replay)
    assert (scenario.channels, list(scenario.signals[0]["channels"])) == (48, SAVED)
    assert list(open_source(run[1]).numbers) == SAVED


def test_an_audit_names_them_by_their_numbers(cli, run, tmp_path):
    scenario = ("--scenario", run[1] / "scenario.toml", "--json")
    assert cli("verify", run[1], *scenario).json["passed"]
    steps = recorded_steps(run[1], 10)
    steps[:, [1, 2]] = steps[:, [2, 1]]
    steps.tofile(tmp_path / "theirs.dat")
    [finding] = cli("verify", "theirs.dat", *scenario, "--reference", run[1]).json["findings"]
    assert (finding["kind"], finding["channels"]) == ("swap", [17, 40])
    assert "17,40 hold the chip's 40,17" in finding["detail"]


def test_a_list_in_place_of_the_count_is_pointed_to_the_right_key(cli):
    done = cli("run", "sigma512", "--channels", LISTED)
    assert (done.status, "saved_channels" in done.stderr) == (2, True)
    done = cli("run", "sigma512", "--channels", 16, "--saved-channels", LISTED)
    assert (done.status, "no channel 17" in done.stderr) == (2, True)
