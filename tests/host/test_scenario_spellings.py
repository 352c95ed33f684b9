"""A scenario as people save and type it is the clean one, or is refused as ambiguous."""

import unicodedata

import numpy as np
import pytest

from nefil import InputError, Scenario
from nefil.sweep.plan import Sweep
from support.runs import record

CLEAN = """chip = "sigma512"
channels = 2
seconds = 0.01
[[signal]]
kind = "sine"
frequency = "1 kHz"
amplitude = "200 uV"
channels = "0-1"
[[signal]]
kind = "lfp"
rhythms = [8, 40]
rhythm_amplitudes = "5 uV, 6 uV"
[[signal]]
kind = "replay"
file = "data/né w/new.npy"
rate = 1000
"""
SWEEP = """title = "Müller's"
scenario = "data/s.toml"
measure = "noise"
[grid]
"signal.0.amplitude" = ["200 uV", "1 mV"]
"signal.0.frequency" = { from = "1 kHz", to = "2 kHz", count = 2 }
"""


@pytest.fixture
def load(tmp_path):
    folder = tmp_path / "Müller's rats"
    (folder / "data/né w").mkdir(parents=True)
    np.save(folder / "data/né w/new.npy", np.arange(20.0))

    def save_and_load(text, encoding="utf-8", newline="\n"):
        (folder / "s.toml").write_text(text, encoding=encoding, newline=newline)
        return Scenario.load(folder / "s.toml")

    return save_and_load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("200 uV", each) for each in ("200 µV", "200 μV", "200uV", "200 UV", "0.2\xa0mV")),
        *(('"1 kHz"', each) for each in ('"1 KHz"', '"1khz"', "1e3", '"1e3"', '"1E3 HZ"')),
        ("sigma512", "Sigma512"),
        ('"sine"', '"SINE"'),
        ("0-1", "0 – 1"),
        ("[8, 40]", '"8,40"'),
        ('"data/né w/new.npy"', r"'data\né w\new.npy'"),
        ("data/né w/new.npy", r"data\\né w\\new.npy"),
        ("data/né w/new.npy", r"data\né w\new.npy"),
        ("data/né w/new.npy", r".\data\né w\new.npy"),
        ("né w", unicodedata.normalize("NFD", "né w")),
    ],
)
def test_another_spelling_is_the_same_scenario(load, old, new):
    assert load(CLEAN.replace(old, new)) == load(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_windows_gives_the_same_bytes(load, encoding):
    text = CLEAN.replace("uV", "µV").replace("/", "\\")
    np.testing.assert_array_equal(
        record(load(text, encoding, "\r\n")).steps, record(load(CLEAN)).steps
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("1 kHz", "1,000 Hz", "ambiguous"),
        ("1 kHz", "1 000 Hz", "ambiguous"),
        ("1 kHz", "1 mhz", "ambiguous between milli and mega"),
        ("200 uV", "2 MV", "ambiguous between milli and mega"),
        ("0.01", "0,01", "line 3.*ambiguous"),
        ("[8, 40]", '"1,000 Hz"', "ambiguous"),
        ("[8, 40]", '"7,5 Hz"', "ambiguous"),
        ("0-1", "1,000", "ambiguous"),
        ("data/né w", r"Q:\Users\me", "on a Windows drive, Q:"),
    ],
)
def test_what_could_be_read_two_ways_is_refused_and_said(load, old, new, words):
    with pytest.raises(InputError, match=words):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_sweep_from_windows_has_the_same_points(tmp_path, encoding):
    def points(text, **form):
        (tmp_path / "w.toml").write_text(text, **form)
        sweep = Sweep(tmp_path / "w.toml")
        return sweep.title, [Scenario.from_tables(sweep.task(p).tables) for p in sweep.points]

    (tmp_path / "data").mkdir()
    (tmp_path / "data/s.toml").write_text(CLEAN.partition('[[signal]]\nkind = "lfp"')[0])
    typed = SWEEP.replace("200 uV", "200µV").replace('"1 kHz"', "1e3").replace("kHz", "KHz")
    typed = typed.replace("/", "\\").replace("noise", "Noise")
    assert points(typed, encoding=encoding, newline="\r\n") == points(SWEEP, encoding="utf-8")
    with pytest.raises(InputError, match="ambiguous"):
        points(SWEEP.replace("1 kHz", "1,000 Hz"), encoding=encoding)
