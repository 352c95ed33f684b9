"""A sweep's table, verdict, page and folder."""

import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from filelock import FileLock
from scipy.stats import binomtest

import nefil
from support.runs import record
from support.sweeps import TONE, table_of

GAINS = TONE + "[grid]\ngain = [50, 100]\n"
CUSTOM = '[[custom]]\nfile = "own.py"\nfunction = "own"\nfigures = ["mine"]\n'


def own_measure(*lines):
    body = "".join(f"    {line}\n" for line in lines)
    Path("own.py").write_text(f"def own(recording, scenario):\n{body}")


def column(done, name):
    return [row[name] for row in done.json["rows"]]


def test_noise_and_sndr_follow_what_was_injected(sweep):
    noise = '[[scenario.signal]]\nkind = "noise"\n[grid]\nsignal.1.rms = ["20 uV", "40 uV"]\n'
    fixed = "[set]\nideal = true\nseconds = 0.3\ngain = 200\naaf = 63\n"
    done = sweep('band = ["2 kHz", "5 kHz"]' + TONE + noise + fixed)
    in_band_uv = np.array([20, 40]) * np.sqrt(3 / 15)
    assert column(done, "noise_uv") == pytest.approx(in_band_uv, rel=0.06)
    assert column(done, "gain_db") == pytest.approx([0, 0], abs=0.15)
    assert np.diff(column(done, "sndr_db"))[0] == pytest.approx(-6.02, abs=0.1)
    assert json.loads(Path("out/result.json").read_text()) == done.json


def test_a_points_scenario_gives_its_samples_again(sweep):
    done = sweep(GAINS, "--set", "signal.0.amplitude=7 mV")
    assert column(done, "clipped_channels") == [0, 2]
    again = record(nefil.Scenario.load("out/points/1.toml"))
    assert column(done, "peak_uv")[1] == pytest.approx(np.abs(again.microvolts).max(), rel=1e-5)


def test_the_yield_is_the_share_of_points_within_all_limits(sweep):
    grid = '[grid]\nsignal.0.amplitude = { from = "1 mV", to = "5 mV", count = 5 }\n'
    text = TONE + grid + '[limits]\npeak_uv = { max = "4.5 mV" }\nrms_uv = { min = 1000 }'
    done = sweep(text)
    assert column(done, "missed") == [["rms_uv"], [], [], [], ["peak_uv"]]
    assert (done.status, done.json["yield"]) == (1, 0.6)
    wilson = binomtest(3, 5).proportion_ci(method="wilson")
    assert done.json["yield_interval"] == pytest.approx(list(wilson), abs=1e-4)
    done = sweep('yield = "60%"' + text)
    assert (done.status, done.json["resumed"]) == (0, 5)


def test_a_figure_that_was_not_measured_keeps_no_limit(sweep):
    done = sweep(TONE + "[grid]\nsignal.0.amplitude = [0, 1e-3]\n[limits]\nthd_db = { max = 0 }")
    assert column(done, "passed") == [False, True]


def test_a_point_that_fails_is_a_row_and_is_tried_again(sweep):
    own_measure("return {'mine': len(open(f'{scenario.seed}.txt').read())}")
    for name in ("1.txt", "4.txt"):
        Path(name).write_text("abc")
    text = TONE + CUSTOM + "[grid]\nseed = [1, -2, 3, 4]"
    done = sweep(text)
    assert (done.status, column(done, "mine")) == (1, [3, None, None, 3])
    errors = [row["error"] for row in table_of("out")]
    assert "seed: -2 is not allowed" in errors[1]
    assert errors[2].startswith("FileNotFoundError")
    assert errors[2].endswith("(own.py, line 2)")
    Path("3.txt").write_text("a")
    done = sweep(text)
    assert (done.json["resumed"], column(done, "mine")) == (2, [3, None, 1, 3])


def test_a_measure_of_ones_own_gets_its_swept_arguments_and_the_true_spikes(sweep):
    Path("own.py").write_text(
        "def own(recording, scenario, spikes, times, plus=0):\n"
        "    return {'mine': spikes.pop(0).sum() * times + plus}"
    )
    text = TONE + '[[scenario.signal]]\nkind = "spikes"\nunits = 1\nrate = 200\n' + CUSTOM
    done = sweep(text + "[grid]\ncustom.times = [1, 2]", "--set", "custom.plus=5")
    nefil.run("out/points/0.toml", "model", "run", check=False)
    total = np.loadtxt("run/truth/spikes.csv", delimiter=",", skiprows=1, usecols=1).sum()
    assert column(done, "mine") == [total + 5, 2 * total + 5]
    assert "Did you mean 'times'" in sweep(text + "[grid]\ncustom.time = [1]").json["error"]


def test_a_sweep_grows_but_never_mixes_in_stale_points(sweep):
    first = sweep(GAINS)
    grown = sweep(GAINS.replace("50, 100", "20, 50, 100"))
    assert grown.json["resumed"] == 2
    assert column(grown, "noise_uv")[1:] == column(first, "noise_uv")
    other = GAINS.replace("200 uV", "100 uV")
    assert "--force" in sweep(other).json["error"]
    assert len(table_of("out")) == 3
    assert sweep(other, "--force").json["resumed"] == 0
    assert not Path("out/points/2.toml").exists()


def test_a_changed_input_file_makes_its_points_stale(sweep):
    text = TONE + '[[scenario.signal]]\nkind = "replay"\nfile = "in.npy"\nrate = 1000'
    np.save("in.npy", np.arange(50.0))
    assert sweep(text).status == 0
    np.save("in.npy", np.arange(50.0))
    assert sweep(text).json["resumed"] == 1
    np.save("in.npy", -np.arange(50.0))
    assert "has changed" in sweep(text).json["error"]


def test_a_journal_that_was_cut_short_costs_only_that_point(sweep):
    wanted, journal = sweep(GAINS).json["rows"], Path("out/journal.jsonl")
    journal.write_bytes(journal.read_bytes()[:-40])
    assert [sweep(GAINS).json[key] for key in ("resumed", "rows", "resumed")] == [1, wanted, 2]


def test_a_folder_of_other_files_or_of_a_running_sweep_is_left_alone(sweep):
    Path("out").mkdir()
    Path("out/table.csv").write_text("mine")
    assert sweep(GAINS, "--force").status == 2
    Path("out/journal.jsonl").touch()
    with FileLock("out/.lock"):
        assert "another sweep" in sweep(GAINS, "--force").json["error"]
    assert Path("out/table.csv").read_text() == "mine"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_the_table_the_page_and_the_plots(sweep):
    names = ["=1+1", '<b>"a", $x^$</b>']
    cases = "".join(f"[[case]]\nname = '{name}'\nseed = {n}\n" for n, name in enumerate(names))
    own_measure("if scenario.seed: return {'@mine': -1.5}", "raise ValueError('<b>\\nno')")
    text = "title = '<b>{{ 1 }}'" + TONE + cases + CUSTOM.replace("mine", "@mine")
    assert sweep(text + "[[plot]]\nx = 'case'\ny = '@mine'", plots=True).status == 1
    rows = table_of("out")
    assert [(row["case"], row["'@mine"]) for row in rows] == [("'=1+1", ""), (names[1], "-1.5")]
    page = Page("out/report.html")
    assert "b" not in page.tags
    assert all(words in page.text for words in (*names, "<b>{{ 1 }}", "ValueError: <b>\nno"))
    [plot] = Path("out/plots").iterdir()
    assert names[1] in ElementTree.parse(plot).getroot().itertext()


def test_the_usual_plots_show_each_figure_and_the_yield_against_each_key(sweep):
    limits = "seed = { from = 1, to = 10 }\n[limits]\nnoise_uv = { max = 6 }"
    sweep('measure = "noise"' + GAINS + limits, plots=True)
    titles = ["noise_uv-against-gain", "passed-against-gain", "noise_uv-over-all-points"]
    assert [each.stem[2:] for each in sorted(Path("out/plots").iterdir())] == titles
    page = Page("out/report.html")
    assert page.tags.count("img") == 3
    assert "--wash:" in page.text, "the page borrows the run report's style"
