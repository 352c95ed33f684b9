"""From a sweep file to its points."""

from pathlib import Path

import numpy as np
import pytest

from nefil import InputError, Scenario
from nefil.sweep.plan import Sweep
from support.sweeps import TONE


def listed(sweep, text, *keys):
    rows = sweep(text, "--list").json["rows"]
    return [tuple(row.get(key) for key in keys) if keys[1:] else row[keys[0]] for row in rows]


def test_a_grid_has_every_combination_with_the_last_key_fastest(sweep):
    text = TONE + "[grid]\nsettings.gain = [50, 100]\nseed = { from = 3, to = 1 }"
    wanted = [(gain, seed) for gain in (50, 100) for seed in (3, 2, 1)]
    assert listed(sweep, text, "gain", "seed") == wanted
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("log", "wanted_hz"), [("false", [10, 505, 1e3]), ("true", [10, 100, 1e3])]
)
def test_a_range_is_in_its_keys_unit(sweep, log, wanted_hz):
    line = f'signal.0.frequency = {{ from = 10, to = "1 kHz", count = 3, log = {log} }}'
    assert listed(sweep, f"{TONE}[grid]\n{line}", "signal.0.frequency") == wanted_hz


def test_a_faults_key_is_swept_in_its_unit(sweep):
    dead = '[[scenario.fault]]\nkind = "dead"\nchannels = 1\n[grid]\nfault.0.at = ["1 ms", 0.02]'
    assert listed(sweep, TONE + dead, "fault.0.at") == [0.001, 0.02]


def test_each_case_has_its_chips_own_keys(sweep):
    cases = '[[case]]\ngain = [5, 10]\n[[case]]\nname = "b"\nchip = "acspi16"\npga = 3\n'
    wanted = [("0", 5, None), ("0", 10, None), ("b", None, 3)]
    assert listed(sweep, TONE + cases, "case", "gain", "pga") == wanted


RANDOM = """[random]
signal.0.amplitude = { normal = ["1 mV", "100 uV"] }
signal.0.frequency = { log_uniform = ["10 Hz", "1 kHz"] }
aaf = { uniform = [1, 4] }
gain = { choice = [5, 200] }
"""
DRAWN = "signal.0.amplitude", "signal.0.frequency", "aaf", "gain"


def test_draws_follow_their_distributions_and_not_each_other(sweep):
    drawn = np.array(listed(sweep, "draws = 2000" + TONE + RANDOM, *DRAWN))
    volts, hertz, codes, gains = drawn.T
    assert (volts.mean(), volts.std()) == pytest.approx((1e-3, 1e-4), abs=8e-6)
    assert np.percentile(np.log10(hertz), (0, 25, 100)) == pytest.approx([1, 1.5, 3], abs=0.06)
    assert np.bincount(codes.astype(int)) == pytest.approx([0, 500, 500, 500, 500], rel=0.13)
    assert np.mean(gains == 5) == pytest.approx(np.mean(gains == 200), abs=0.07)
    assert np.abs(np.corrcoef(drawn.T) - np.eye(4)).max() < 0.08


def test_more_draws_keep_the_first_and_another_seed_does_not(sweep):
    few, more, other = (
        listed(sweep, head + TONE + RANDOM, *DRAWN)
        for head in ("draws = 3", "draws = 5", "draws = 3\ndraw_seed = 2")
    )
    assert few == more[:3] != other


@pytest.mark.parametrize(
    ("head", "tail", "words"),
    [
        ("", "[grid]\ngian = [5]", "Did you mean 'gain'"),
        ("", "[grid]\nsignal.0.amplitud = [1]", "Did you mean 'amplitude'"),
        ("", "[grid]\nsignal.1.amplitude = [1]", "no number 1"),
        ("", '[grid]\nchip = ["sigma512", "acspi16"]\ngain = [5]', "setting of acspi16 'gain'"),
        ("", '[grid]\nchip = ["sigma512", "sigma51"]', "unknown chip"),
        ("", "[grid]\nelectrode.sprad = [0.1]", "Did you mean 'spread'"),
        ("", "[grid]\nadc.bit = [8]", "Did you mean 'bits'"),
        ("", "[set]\ngian = 5", "Did you mean 'gain'"),
        ("", "[grid]\ngain = []", "the list is empty"),
        ("", "[grid]\ngain = [7, 8]", "no point can run"),
        ("", "[grid]\ngain = [5]\nsettings.gain = [10]", "given twice"),
        ("", "[grid]\nseed = { from = 1, to = 1e12 }", "give `count`"),
        ("", "[grid]\nseed = { from = 0, to = 9999 }\naaf = { from = 1, to = 63 }", "630,000"),
        ("", "[grid]\nseconds = [1e5]", "held in memory"),
        ("", "[random]\naaf = { uniform = [1, 4] }", "need each other"),
        ("draws = 2", "[random]\naaf = { uniformly = [1, 4] }", "distribution"),
        ("draws = 2", "[random]\naaf = { log_uniform = [0, 4] }", "cross 0"),
        ("draws = 2", "[random]\ngain = { uniform = [5, 50] }", "list its values"),
        ("", "[limits]\nnoise = { max = 5 }", "Did you mean 'noise_uv'"),
        ("", "[limits]\nnoise_uv = 5", "{ max = ... }"),
        ("", "[limits]\nnoise_uv = { min = 6, max = 5 }", "is above max"),
        ("", '[limits]\nnoise_uv = { max = "1,000 uV" }', "ambiguous"),
        ("", '[[plot]]\nx = "gain"\ny = "noise_uv"', "unknown column 'gain'"),
        ("", '[[custom]]\nfile = "no.py"\nfunction = "f"\nfigures = ["a"]', "does not load"),
        ('measure = ["nois"]', "", "Did you mean 'noise'"),
        ('chip = "sigma512"', "", "a scenario's key"),
    ],
)
def test_a_wrong_sweep_fails_before_its_first_point(sweep, head, tail, words):
    done = sweep(head + TONE + tail)
    assert (done.status, Path("out").exists()) == (2, False)
    assert done.json["error"].startswith("s.toml: ")
    assert words in done.json["error"]


CLEAN = """title = "Müller's µV"
scenario = "né w/tone.toml"
measure = ["noise"]
yield = 0.9
[grid]
chip = ["acspi16"]
signal.0.kind = ["sine"]
signal.0.amplitude = ["200 uV", "1 mV"]
signal.0.frequency = { from = "1 kHz", to = "2 kHz", count = 2 }
[limits]
noise_uv = { max = 7 }
"""


@pytest.fixture
def meaning(tmp_path):
    """Of a sweep file: its table's labels, its scenarios, and what it is judged by."""
    folder = tmp_path / "Müller's rats"
    (folder / "né w").mkdir(parents=True)
    tone = TONE.replace("[scenario]", "").replace("scenario.", "")
    (folder / "né w/tone.toml").write_text(tone, encoding="utf-16")

    def of(text, encoding="utf-8", newline="\n"):
        (folder / "s.toml").write_text(text, encoding=encoding, newline=newline)
        plan = Sweep(folder / "s.toml")
        points = [(each.labels(), plan.task(each).parsed()[0]) for each in plan.points]
        return points, plan.title, plan.figures, plan.limits, plan.least_yield

    return of


def test_a_point_is_its_scenario_with_the_swept_values(meaning):
    tone = {"kind": "sine", "frequency": 2000, "amplitude": 1e-3}
    assert meaning(CLEAN)[0][3][1] == Scenario("acspi16", channels=2, seconds=0.03, signals=[tone])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_as_windows_saves_it_is_the_same_sweep(meaning, encoding):
    assert meaning(CLEAN, encoding, "\r\n") == meaning(CLEAN)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("200 uV", each) for each in ("200 µV", "200 μV", "200uV", "0.2 mV", "2e-4")),
        *(('"1 kHz"', each) for each in ('"1 KHz"', '"1khz"', "1e3")),
        *(("max = 7", f'max = "{each}"') for each in ("7", "7 µV", "7uV", "0.007 mV")),
        ("acspi16", "AcSpi16"),
        ("sine", "SINE"),
        ('["noise"]', '"Noise"'),
        ("0.9", '"90 %"'),
        ("signal.0.", '"signal[0]".'),
        ('"né w/tone.toml"', r"'né w\tone.toml'"),
        ("né w/tone.toml", r"né w\tone.toml"),
    ],
)
def test_another_spelling_is_the_same_sweep(meaning, old, new):
    assert meaning(CLEAN.replace(old, new)) == meaning(CLEAN)


@pytest.mark.parametrize(("old", "new"), [("2 kHz", "2,000 Hz"), ("200 uV", "0,2 mV")])
def test_an_ambiguous_value_is_refused(meaning, old, new):
    with pytest.raises(InputError, match="ambiguous"):
        meaning(CLEAN.replace(old, new))
