import json
from dataclasses import replace

import numpy as np
import pytest

import nefil
from nefil.formats import open_source
from nefil.overrides import scenario_from
from nefil.scenario import changed
from support.tapped import run_tapped

TONE = {"kind": "sine", "channels": "0-1", "frequency": "1 kHz", "amplitude": "200 uV"}
TRIALS = {"kind": "trials", "frequency": "10 Hz", "duration": "70 ms", "amplitude": "-50 uV"}
SPIKES = {"kind": "spikes", "units": 2, "rate": "80 Hz", "amplitude": "200 uV"}


def scenario(*signals, **keys):
    return nefil.Scenario("sigma512", channels=4, signals=signals, **{"seconds": 0.28} | keys)


def changing(*changes):
    """A tap that makes one change after each block, and keeps what came of it."""
    left = list(changes)

    def tap(block, run):
        if left:
            settings = dict(left.pop(0))
            signals = settings.pop("signals", None)
            parsed = None if signals is None else scenario(*signals, seconds=0.01).signals
            try:
                outcome = run.change(
                    lambda now: changed(now, {"settings": settings, "signals": parsed})
                )
            except nefil.InputError as error:
                outcome = str(error)
            tap.outcomes.append(outcome)

    tap.outcomes = []
    return tap


def files(folder):
    paths = [*folder.glob("recording/**/*.*"), *folder.glob("truth/*"), folder / "scenario.toml"]
    return {path.relative_to(folder): path.read_bytes() for path in paths if path.is_file()}


def test_the_folder_is_the_one_that_its_scenario_gives_again(tmp_path):
    tap = changing(
        {"gain": 10},
        {"signals": [TONE | {"amplitude": "15 mV"}, TRIALS, SPIKES]},
        {"signals": [TONE, SPIKES | {"units": 3}]},
        {"gain": 100},
    )
    live = run_tapped(scenario(TONE, TRIALS), tmp_path / "live", tap)
    saved = nefil.Scenario.load(tmp_path / "live/scenario.toml")
    assert [change["sample"] for change in saved.changes] == tap.outcomes
    assert len(tap.outcomes) == 4

    again = nefil.run(saved, "model", tmp_path / "again")
    ours, theirs = files(tmp_path / "live"), files(tmp_path / "again")
    assert ours.keys() == theirs.keys()
    assert [name for name in ours if ours[name] != theirs[name]] == []
    assert (tmp_path / "live/truth/spikes.csv").read_text().count("\n") > 10
    assert (live.passed, live.checks, live.warnings) == (True, again.checks, again.warnings)

    # 15 mV is beyond the range of the step that the run began with.
    tone_uv = open_source(tmp_path / "live").read(0, live.samples)[:, 0]
    assert np.ptp(tone_uv[300 : tap.outcomes[0]]) / 2 == pytest.approx(200, rel=0.2)
    assert np.ptp(tone_uv[tap.outcomes[2] - 60 : tap.outcomes[2]]) / 2 == pytest.approx(
        15_000, rel=0.1
    )


def test_samples_that_are_rounded_twice_are_announced(tmp_path):
    tap = changing({"gain": 200}, {"gain": 20})
    run_tapped(scenario(TONE), tmp_path, tap)
    warnings = json.loads((tmp_path / "result.json").read_text())["warnings"]
    assert any(f"before {tap.outcomes[1]}" in each and "twice" in each for each in warnings)


def test_a_refused_change_leaves_the_run_as_it_was(tmp_path):
    drift = {"kind": "offset", "level": "499 mV", "drift": "5 mV/s"}
    start = scenario(TONE, changes=[{"at": "40 ms", "settings": {"aaf": 30}}])
    tap = changing(
        {"gain": 100},
        {"gain": 7},
        {"sample_rate": "15 kHz"},
        {"signals": [drift]},
        {},
        {},
        {"gain": 5},
    )
    assert run_tapped(start, tmp_path / "live", tap).complete
    causes = ["own changes", "7 is not allowed", "cannot change", "drift", "", "", "run ends"]
    assert all(cause in str(said) for cause, said in zip(causes, tap.outcomes, strict=True))
    nefil.run(start, "model", tmp_path / "plain")
    assert files(tmp_path / "live") == files(tmp_path / "plain")


@pytest.mark.slow
def test_the_simulated_soc_takes_changes_as_it_runs_ahead(tmp_path):
    start = scenario_from("sigma512").replace(seconds=0.3)

    def tap(block, run):
        if block.first_sample == 0:
            run.change(lambda now: changed(now, {"settings": {"gain": 20}, "signals": None}))
            run.change(lambda now: changed(now, {"settings": {}, "signals": now.signals[:2]}))

    assert run_tapped(start, tmp_path / "live", tap, on="sim").passed
    saved = nefil.Scenario.load(tmp_path / "live/scenario.toml")
    assert len(saved.changes) == 2
    nefil.run(saved, "model", tmp_path / "again")
    assert files(tmp_path / "live") == files(tmp_path / "again")


def test_a_paced_board_is_not_held_up_to_rewrite_its_recording(tmp_path):
    tap = changing({"gain": 200}, {"gain": 50}, {"gain": 20})

    def as_a_board(block, run):
        tap(block, replace(run, result=replace(run.result, target="pynq")))

    run_tapped(scenario(TONE), tmp_path, as_a_board)
    assert ["would lose samples" in str(each) for each in tap.outcomes] == [False, False, True]
