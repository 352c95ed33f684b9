"""The link carries a chosen subset of the channels that run."""

import json

import numpy as np
import pytest

import nefil
from nefil.checks.comparison import Comparison
from nefil.formats import open_source
from nefil.link.assembler import Assembler
from nefil.link.packets import lengths
from support.runs import SMALL, busy, record, recorded_steps, sigma512, sine, stalled_link

LISTED, CARRIED = "3,17,40-46", [3, 17, *range(40, 47)]


@pytest.fixture(scope="module")
def whole():
    return record(busy()).steps


@pytest.mark.parametrize("target", ["model", "sim"])
@pytest.mark.parametrize("chosen", [[0], [11], [1, 2, 5, 6, 7, 10], range(1, 12), [9, 4, 0]])
def test_a_carried_channel_has_the_samples_of_a_whole_run(whole, target, chosen):
    recording = record(busy(link_channels=chosen), target)
    assert list(recording.channels) == sorted(chosen)
    np.testing.assert_array_equal(recording.steps, whole[:, sorted(chosen)])


def test_the_others_never_cross_the_link_which_may_stall(whole, monkeypatch):
    arrived, add = [], Assembler.add
    monkeypatch.setattr(
        Assembler, "add", lambda self, rows: (arrived.append(lengths(rows).sum()), add(self, rows))
    )
    words, builds = [], set()
    for chosen in (range(SMALL), [2, 5, 6, 11]):
        with stalled_link(1, 300), nefil.connect(busy(link_channels=chosen), "sim") as device:
            np.testing.assert_array_equal(device.record().steps, whole[:, chosen])
            builds.add(device._session.target.build_id)
        words.append(sum(arrived))
        arrived.clear()
    assert (words[0], len(builds)) == (3 * words[1], 1)


def test_it_holds_through_a_change_and_across_modules():
    settings = {"module": {1: {"gain": 100}}}
    changes = [{"at": "5 ms", "settings": {"aaf": 9}}]
    scenario = sigma512(sine(900, "1 mV"), channels=530, settings=settings, changes=changes)
    with nefil.connect(scenario.replace(link_channels="510-513,529"), "model") as device:
        steps = np.concatenate([block.steps for block in device.stream()])
        assert device.history.link_channels == (510, 511, 512, 513, 529)
    np.testing.assert_array_equal(steps, record(scenario).steps[:, [510, 511, 512, 513, 529]])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Channel 4 clips, and the link leaves it out."""
    signals = sine(500, "300 uV", frequency_step=100), sine(100, "30 mV", channels="4")
    scenario = sigma512(*signals, channels=48, seconds=0.1, link_channels="40-46, 17, 3")
    folder = tmp_path_factory.mktemp("some")
    return scenario, folder, nefil.run(scenario, "model", folder)


def test_a_run_folder_names_and_judges_only_what_was_carried(run):
    scenario, folder, result = run
    assert list(open_source(folder).numbers) == CARRIED
    every = record(scenario.replace(link_channels=None)).steps
    np.testing.assert_array_equal(recorded_steps(folder, 9), every[:, CARRIED])
    assert (result.passed, result.channels, result.link_channels) == (True, 9, LISTED)
    assert (result.clipping, result.warnings) == ([], [])
    details = {check.name: check.detail for check in result.checks}
    assert details["tone amplitude"].startswith("9 tones within")
    assert details["noise floor"].startswith("9 channels within")
    [probe] = json.loads((folder / "truth/probe.json").read_bytes())["probes"]
    assert sorted(n for n in probe["device_channel_indices"] if n >= 0) == [*range(9)]
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "9 of 48 carried: 3, 17, 40-46" in page
    assert "Grey: not on the link" in page
    assert f"{np.median(every[:, CARRIED].std(axis=0)) * 1e6 / 2**16 / 50:.1f} µV" in page
    assert nefil.Scenario.load(folder / "scenario.toml") == scenario


def test_an_audit_takes_the_subset_or_all_that_the_pins_had(cli, run, tmp_path):
    scenario = ("--scenario", run[1] / "scenario.toml", "--json")
    assert cli("verify", run[1], *scenario).json["passed"]
    nefil.run(run[0].replace(link_channels=None), "model", tmp_path / "whole", check=False)
    assert cli("verify", tmp_path / "whole", *scenario).json["passed"]


def test_a_difference_from_the_model_is_blamed_on_the_chips_number():
    comparison = Comparison(0, 2, carried=(3, 17, 40))
    comparison.add(0, np.array([[0, 5, 0]]), np.zeros((1, 3), int), None)
    assert comparison.first_difference["channel"] == 17
    assert comparison.check().detail.endswith("of 3 words differ, on channels 17")


def test_impedance_is_measured_on_the_carried_channels():
    scenario = sigma512(electrode={"preset": "bare"}, link_channels="2,7")
    with nefil.connect(scenario, "model") as device:
        found = device.impedance()
        assert list(found.channels) == [2, 7]
        assert found.magnitude_ohm == pytest.approx(5.4e6, rel=0.05)
        with pytest.raises(nefil.InputError, match="channels: the link does not carry 3"):
            device.impedance(channels="2-3")


def test_fewer_may_be_saved_and_all_is_no_subset():
    scenario = sigma512(link_channels="2-7", saved_channels="7,3")
    assert scenario.replace(seed=2).saved_channels == (3, 7)
    assert scenario.replace(saved_channels="all").saved_channels == (2, 3, 4, 5, 6, 7)
    assert sigma512(link_channels="all") == sigma512(link_channels="0-11") == sigma512()


@pytest.mark.parametrize(
    ("chip", "flags", "words"),
    [
        ("sigma512", ["0-16"], "link_channels: there is no channel 16"),
        ("sigma512", ["none"], "link_channels: 'none' is not a channel"),
        ("sigma512", [""], "link_channels: the list of channels is empty"),
        ("sigma512", ["0-3", "--saved-channels", "3-5"], "the link does not carry 4-5"),
        ("acspi16", ["0-3"], "acspi16's link always carries every channel"),
    ],
)
def test_a_bad_choice_is_refused(cli, chip, flags, words):
    done = cli("run", chip, "--channels", 16, "--link-channels", *flags)
    assert (done.status, words in done.stderr) == (2, True), done.stderr
