import pickle

import numpy as np
import pytest

from nefil import InputError, Scenario
from nefil.overrides import scenario_from
from support.runs import busy, sigma512, sine

TONE = """chip = "sigma512"
channels = 16
[settings]
gain = 100
[[signal]]
kind = "sine"
channels = "0-7,12"
frequency = "1 kHz"
amplitude = "200 µV"
"""


@pytest.fixture
def tone(tmp_path):
    path = tmp_path / "tone.toml"
    path.write_text(TONE, encoding="utf-8")
    return path


def test_a_file_means_the_same_as_keywords_in_si_units(tone):
    wanted = sine(1000, 200e-6, channels=[*range(8), 12])
    assert Scenario.load(tone) == sigma512(wanted, channels=16, seconds=1, settings={"gain": 100})


def test_the_defaults_are_every_channel_and_shorted_inputs():
    scenario = Scenario(chip="sigma512")
    assert (scenario.channels, scenario.seconds, scenario.seed) == (512, 1, 1)
    assert (scenario.signals, scenario.ideal, scenario.settings["gain"]) == ((), False, 50)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(tone, encoding):
    wanted = Scenario.load(tone)
    tone.write_text(TONE, encoding=encoding, newline="\r\n")
    assert Scenario.load(tone) == wanted


def test_a_scenario_survives_toml_and_pickle(tone):
    scenario = busy(seed=2**32 - 1, seconds=1 / 3, settings={"noise_density": 1e-7 / 3})
    tone.write_text(scenario.to_toml(), encoding="utf-8")
    assert Scenario.load(tone) == pickle.loads(pickle.dumps(scenario)) == scenario
    assert scenario != busy()


def test_replace_merges_settings_and_leaves_the_original(tone):
    scenario = Scenario.load(tone)
    changed = scenario.replace(settings={"aaf": 3}, signals=[])
    assert (changed.settings["gain"], changed.settings["aaf"], changed.signals) == (100, 3, ())
    assert scenario == Scenario.load(tone)


def test_a_change_is_at_the_nearest_sample():
    changes = [{"at": samples / 30e3} for samples in (10.4, 20.6)]
    scenario = Scenario("sigma512", channels=1, changes=changes)
    assert [change["sample"] for change in scenario.changes] == [10, 21]


def test_a_scenario_cannot_be_changed_in_place():
    with pytest.raises(AttributeError, match="replace"):
        busy().seed = 2


def test_a_relative_path_starts_at_the_scenario_and_a_replay_sets_the_length(tone):
    np.save(tone.with_name("in.npy"), np.ones((250, 2)))
    tone.write_text(TONE + '[[signal]]\nkind = "replay"\nfile = "in.npy"\nrate = 1000', "utf-8")
    assert Scenario.load(tone).seconds == 0.25


def test_flags_override_the_file(tone):
    assignments = ["gain=200", "settings.aaf=5", "seed=9", "signal.0.amplitude=1 mV", "seconds=3"]
    scenario = scenario_from(tone, {"seconds": 2}, assignments)
    assert (scenario.settings["gain"], scenario.settings["aaf"], scenario.seed) == (200, 5, 9)
    assert (scenario.signals[0]["amplitude"], scenario.seconds) == (1e-3, 2)


def test_signals_beyond_the_stimulus_range_are_refused():
    with pytest.raises(InputError, match=r"signal\.39: .* channel 0 could add up to 20 V"):
        sigma512(*[{"kind": "offset", "level": "499 mV"}] * 40)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("channels = 16", "chanels = 16", ["chanels", "Did you mean 'channels'"]),
        ("channels = 16", "channels = 0", ["channels", "1 to"]),
        ("channels = 16", "channels = 5000", ["channels", "1 to"]),
        ("channels = 16", "channels = 8.5", ["channels", "whole number"]),
        ("channels = 16", "seconds = 0", ["seconds", "or more"]),
        ("channels = 16", "seconds = nan", ["seconds", "not finite"]),
        ("channels = 16", "seed = -1", ["seed", "0 to"]),
        ("channels = 16", "format = 2", ["format", "Give 1"]),
        ("channels = 16", 'ideal = "maybe"', ["ideal", "true or false"]),
        ('chip = "sigma512"', "", ["chip", "missing", "sigma512"]),
        ("sigma512", "sigma521", ["sigma521", "Did you mean 'sigma512'"]),
        ("gain = 100", "gain = 60", ["gain", "5, 10, 20, 50, 100 or 200"]),
        ("gain = 100", "gian = 100", ["setting", "Did you mean 'gain'"]),
        ("gain = 100", "gain =\xa0100", ["line 4", r"'gain =\xa0100'", "word processor"]),
        ("gain = 100", "aaf = 64", ["aaf", "1 to 63"]),
        ("[[signal]]", "[signal]", ["[[signal]]"]),
        ('"sine"', '"sin"', ["signal.0", "Did you mean 'sine'"]),
        ("0-7,12", "0-16", ["signal.0", "channels", "15"]),
        ("1 kHz", "15 kHz", ["frequency", "Nyquist", "below 15 kHz"]),
        ("1 kHz", "1 kV", ["frequency", "Hz"]),
        ("200 µV", "200 furlongs", ["amplitude", "furlongs", "uV"]),
        ('"200 µV"', "200", ["amplitude", "out of range", "500 mV"]),
        ('"200 µV"', "200 µV", ["line 9", "quotes"]),
        ('amplitude = "200 µV"', "", ["amplitude", "missing"]),
        ("[settings]", '[[signal]]\nkind="replay"\nfile="no.rhd"\n[settings]', ["file", "no.rhd"]),
    ],
)
def test_a_bad_file_exits_2_before_any_build_with_the_place_and_the_remedy(
    cli, monkeypatch, tone, old, new, said
):
    monkeypatch.setenv("NEFIL_CACHE", str(tone.with_name("cache")))
    tone.write_text(TONE.replace(old, new), encoding="utf-8")
    done = cli("run", tone)
    assert (done.status, done.stdout) == (2, "")
    for words in ("tone.toml", *said):
        assert words in done.stderr
    assert list(tone.parent.iterdir()) == [tone]
