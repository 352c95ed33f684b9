"""That each row does its work and is reckoned rightly. No test judges a speed."""

import json
import shutil
from contextlib import contextmanager, nullcontext

import pytest

from nefil.bench.work import NotRunError, Work, measure
from nefil.chip import find_chip
from nefil.errors import CheckError
from nefil.targets.fit import emulator_for
from nefil_soc.build_spec import BuildSpec
from support.debian import needs_debian

SHORT = ("--length", 0.02, "--rounds", 1, "--json")


def side(figures, turns, name):
    @contextmanager
    def prepared():
        yield lambda: turns.append(name) or figures.pop(0)

    return prepared


def test_sides_take_turns_and_each_ratio_is_of_one_round():
    turns = []
    own, peer = side([8, 30, 6], turns, "own"), side([2, 10, 1], turns, "peer")
    row = measure(Work("key", "name", "× real time", own, "peer", peer, target=5), rounds=3)
    assert turns == ["own", "peer"] * 3
    figures = [row[key] for key in ("nefil", "peer", "ratio", "ratio_low", "ratio_high", "met")]
    assert figures == [8, 2, 4, 3, 6, False]


def test_a_shorter_wait_is_ahead():
    row = measure(Work("key", "name", "s", side([2], [], ""), "the limit", 8.0, 1), rounds=1)
    assert (row["ratio"], row["met"]) == (4, True)


def test_a_missing_peer_is_listed_and_nefil_is_still_timed():
    def missing():
        raise NotRunError("it is missing")

    row = measure(Work("key", "name", "steps", side([3], [], ""), "peer", missing, 1), rounds=1)
    assert (row["nefil"], row["peer"], row["ratio"], row["met"]) == (3, None, None, None)
    assert row["note"] == "not run: it is missing"


def test_a_trial_that_fails_gives_no_figure_and_says_why():
    def wrong():
        raise CheckError("a word is wrong")

    row = measure(Work("key", "name", "steps", lambda: nullcontext(wrong), "peer", 1.0, 1), 2)
    assert (row["nefil"], row["note"], row["status"]) == (None, "failed: a word is wrong", 1)


def test_rows_run_and_the_plain_loop_gives_the_models_words(cli):
    needs_debian("g++", shutil.which("cc"))
    rows = ["modulator-c", "model", "stimulus", "intake", "help"]
    done = cli("bench", *rows, *SHORT)
    assert done.status == 0
    assert [row["key"] for row in done.json["results"] if row["ratio"] > 0] == rows


@pytest.mark.slow
def test_the_simulated_row_runs(cli):
    [row] = cli("bench", "sim", *SHORT).json["results"]
    assert row["ratio"] == row["nefil"] > 0


def test_a_routed_row_takes_the_fastest_build_that_met_timing(cli, tmp_path):
    build = {"chip": "chopper16", "board": "ecpix5", "channels": 16, "complete": True, "files": []}
    build["description"] = BuildSpec(
        emulator_for(find_chip("chopper16"), 16, stages=14)
    ).description
    # At that depth, 35.84 MHz is real time.
    for name, met, factor in (("slow", True, 3), ("fast", True, 11), ("missed", False, 20)):
        (folder := tmp_path / "build" / name).mkdir(parents=True)
        report = build | {"timing_met": met, "clock_hz": 35_840_000 * factor}
        (folder / "report.json").write_text(json.dumps(report), encoding="utf-8")
    found, absent = cli("bench", "routed-chopper16", "routed-512", "--json").json["results"]
    assert (found["nefil"], found["met"]) == (pytest.approx(11), True)
    assert "timing report" in found["name"]
    assert absent["nefil"] is None
    assert "nefil build sigma512 --board ecpix5" in absent["note"]
    assert "MISSED" in cli("bench", "routed-chopper16", "--build", "build/slow").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["modle"], "model"),
        (["--rounds", 0], "--rounds"),
        (["--length", "nan"], "--length"),
        (["--build", "nowhere"], "not a build folder"),
    ],
)
def test_bad_input_is_refused(cli, words, cause):
    done = cli("bench", *words)
    assert done.status == 2
    assert cause in done.stderr
