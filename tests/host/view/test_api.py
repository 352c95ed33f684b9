import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from nefil.chip import chip_names
from nefil.errors import InputError
from nefil.formats import open_source
from nefil.overrides import scenario_from
from nefil.view.api import Api
from nefil.view.controls import applied, definitions
from nefil.view.remote import Remote
from nefil.view.scenario_log import ScenarioLog, as_text
from nefil.view.stored import StoredRun

RELEASED = Path(__file__).parents[1] / "stored/run-0.1.0"


@pytest.fixture
def ask(finished):
    api = Api(StoredRun(finished))
    return lambda name, **query: api.ask(name, {key: str(value) for key, value in query.items()})


def test_a_trace_has_every_samples_extremes_and_no_lost_one(ask, finished):
    got = np.frombuffer(ask("traces", channels="3,1", first=10, count=400, width=70), "<f4")
    bins_uv = open_source(finished).read(700, 28_700)[:, [2, 0]].reshape(400, 70, 2)
    wanted = np.stack([bins_uv.min(axis=1), bins_uv.max(axis=1)], axis=2)
    wanted[15_000 // 70 - 10 : 16_499 // 70 - 9] = np.nan
    np.testing.assert_allclose(got.reshape(400, 2, 2), wanted, rtol=1e-6)


def test_a_filtered_trace_has_no_seam_between_two_requests(ask):
    def trace(first, count):
        query = {"channels": 2, "high_pass": True, "width": 7, "first": first, "count": count}
        return np.frombuffer(ask("traces", **query), "<f4")

    np.testing.assert_allclose(trace(300, 100), trace(0, 400)[600:], atol=1e-3)


def test_the_activity_and_the_spectrum_give_the_tones(ask):
    rms_uv = np.array([100, 200, 300]) / np.sqrt(2)
    assert ask("activity", stop=30_000)["rms"] == pytest.approx(rms_uv, rel=0.02)
    spectrum = ask("spectrum", channels=2, stop=30_000)
    density, bin_hz = np.array(spectrum["density"]), spectrum["bin_hz"]
    assert (density.argmax() + 1) * bin_hz == pytest.approx(1000, abs=bin_hz)
    assert np.sqrt(np.sum(density**2) * bin_hz) == pytest.approx(rms_uv[1], rel=0.02)
    assert spectrum["samples"] == 30_000 - 16_500


@pytest.mark.parametrize(
    ("name", "query", "cause"),
    [
        ("lanes", {"channels": "0-1"}, "channel 0 is not in the recording"),
        ("traces", {"channels": 1, "first": 30_000, "count": 1}, "not within the recording"),
        ("traces", {"channels": 1, "width": 0}, "width"),
        ("activity", {"stream": "lfp"}, "stream"),
        ("reducer", {}, "question"),
    ],
)
def test_a_wrong_question_is_told_why(ask, name, query, cause):
    with pytest.raises(InputError, match=cause):
        ask(name, **query)


def test_viewers_get_a_small_share_of_a_core_while_the_run_goes_on(finished, monkeypatch):
    clock = SimpleNamespace(wall_s=0.0, cpu_s=0.0)

    def spend(wall_s, cpu_s=0.0):
        clock.wall_s, clock.cpu_s = clock.wall_s + wall_s, clock.cpu_s + cpu_s

    timer = SimpleNamespace(
        monotonic=lambda: clock.wall_s, thread_time=lambda: clock.cpu_s, sleep=spend
    )
    monkeypatch.setattr("nefil.view.api.time", timer)
    monkeypatch.setattr(Api, "_activity", lambda *_: spend(0.02, 0.02))
    api = Api(StoredRun(finished), Remote())
    for _ in range(500):
        api.ask("activity", {})
    assert clock.cpu_s / clock.wall_s == pytest.approx(0.15, rel=0.01)


def test_a_run_of_the_first_release_opens():
    api, source = Api(StoredRun(RELEASED)), open_source(RELEASED)
    assert len(api.ask("about", {})["positions_um"]) == source.channels
    assert api.ask("values", {})["settings"]
    state = api.ask("state", {})
    assert (state["phase"], state["samples"]) == ("passed", source.samples)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("result.json", "{"),
        ("result.json", json.dumps({"gaps": [], "checks": [1]})),
        ("scenario.toml", "chip = 1"),
        ("structure.oebin", "[]"),
    ],
)
def test_a_damaged_folder_is_refused_by_the_files_name(cli, tmp_path, name, text):
    next(shutil.copytree(RELEASED, tmp_path / "run").rglob(name)).write_text(text)
    done = cli("view", "run")
    assert (done.status, name in done.stderr) == (2, True)


@pytest.mark.parametrize("chip", chip_names())
def test_every_field_takes_back_what_it_shows(chip):
    scenario = scenario_from(chip).replace(changes=())
    [standing], controls = ScenarioLog(scenario.to_toml()).standings, definitions(chip)

    def shown(fields, values):
        return {f["name"]: as_text(values.get(f["name"])) for f in fields if not f["fixed"]}

    assert {field["name"] for field in controls["settings"]} == scenario.settings.keys()
    settings = shown(controls["settings"], standing.settings)
    assert applied(scenario, {"settings": settings}) == scenario
    for number, signal in enumerate(standing.signals):
        keys = shown(controls["kinds"][signal["kind"]]["keys"], signal)
        assert applied(scenario, {"signal": number, "keys": keys}) == scenario


def test_a_table_of_settings_is_typed_on_one_line():
    request = {"settings": {"module": "0.gain = 100, 0.aaf = 30"}}
    after = applied(scenario_from("sigma512"), request)
    assert as_text(after.to_tables()["settings"]["module"]) == request["settings"]["module"]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"add": {"kind": "replay", "file": "a.rhd"}}, "cannot name a file"),
        ({"settings": {"gain": 5}}, "as text"),
        ({"settings": {"gian": "5"}}, "gain"),
        ({"signal": 99, "keys": {}}, "no signal 99"),
        ([], "give settings"),
    ],
)
def test_a_wrong_change_is_told_why(request_, cause):
    with pytest.raises(InputError, match=cause):
        applied(scenario_from("sigma512"), request_)
