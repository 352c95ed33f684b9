"""Kills, Ctrl-C and full disks. What is on disk afterwards is compared with a whole run."""

import itertools
import json
import os
import random
import resource
import shutil
import signal
import sys
import time

import numpy as np
import pytest
from spikeinterface.extractors import read_openephys

import nefil
from nefil import runner
from nefil.errors import DeviceError
from nefil.formats import open_source
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.session import Session
from support.forks import fork_nefil, status_of
from support.runs import recorded_steps, sigma512, sine

CHANNELS, SECONDS, RATE_HZ = 3, 2.1, 30_000
TRIALS = {"kind": "trials", "frequency": 3, "duration": 0.05, "amplitude": "-50 uV"}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole") / "run"
    scenario = sigma512(sine(70, "300 uV"), TRIALS, channels=CHANNELS, seconds=SECONDS)
    assert nefil.run(scenario, "model", folder, check=False).passed
    return folder


@pytest.fixture
def no_report(monkeypatch):
    """It would take most of a run's time, and so most of the kills."""
    monkeypatch.setattr(runner, "write_report", lambda *_, **__: None)


def again(whole, out, *more):
    return "run", whole / "scenario.toml", "--target", "model", "--no-check", "--out", out, *more


def samples_kept(folder, whole):
    """Opens it as users do, and holds all that is in it to the whole run."""
    result, source = json.loads((folder / "result.json").read_bytes()), open_source(folder)
    wanted = recorded_steps(whole, CHANNELS)[: source.samples]
    np.testing.assert_array_equal(read_openephys(folder / "recording").get_traces(), wanted)
    np.testing.assert_array_equal(source.read(0, source.samples), wanted * source.scales_uv)
    assert result["samples"] <= source.samples
    assert source.samples == SECONDS * RATE_HZ or not result["complete"]
    events = (whole / "truth/events.csv").read_text().splitlines()[1:]
    due = [row for row in events if int(row.split(",")[2]) < source.samples]
    assert (folder / "truth/events.csv").read_text().splitlines()[1 : len(due) + 1] == due
    assert nefil.Scenario.load(folder / "scenario.toml").seconds == SECONDS
    return source.samples


def kill_at(number, within):
    """Dies at that one of its operations on files there, counted from 0."""
    count = itertools.count()

    def hook(event, arguments):
        touches = event in ("open", "os.rename", "os.mkdir", "os.remove")
        if touches and str(within) in str(arguments[0]) and next(count) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    return lambda: sys.addaudithook(hook)


def test_a_kill_before_any_write_leaves_no_folder_or_one_that_opens(whole, no_report, tmp_path):
    kept = []
    for number in itertools.count(0, 11):
        out = tmp_path / str(number)
        status = status_of(fork_nefil(*again(whole, out), prepare=kill_at(number, tmp_path)))
        kept.append(samples_kept(out, whole) if out.exists() else 0)
        if status != -signal.SIGKILL:
            break
    assert (status, kept[0], kept[-1]) == (0, 0, SECONDS * RATE_HZ)
    assert kept == sorted(kept)
    assert 0 < np.diff(kept).max() < RATE_HZ


@pytest.mark.slow
def test_a_hundred_kills_at_random_moments_lose_under_a_second(
    whole, no_report, monkeypatch, tmp_path
):
    blocks, chance, outcomes = Session.blocks, random.Random(1), []

    def announced(*arguments, **keys):
        for block in blocks(*arguments, **keys):
            (tmp_path / "new").write_text(str(block.first_sample + len(block)))
            (tmp_path / "new").replace(tmp_path / "made")
            yield block

    monkeypatch.setattr(Session, "blocks", announced)
    began_s = time.monotonic()
    assert status_of(fork_nefil(*again(whole, tmp_path / "timed"))) == 0
    length_s = time.monotonic() - began_s
    while len(outcomes) < 100:
        (tmp_path / "made").write_text("0")
        shutil.rmtree(out := tmp_path / "run", ignore_errors=True)
        child = fork_nefil(*again(whole, out))
        time.sleep(chance.uniform(0, length_s))
        os.kill(child, signal.SIGKILL)
        if status_of(child) == -signal.SIGKILL:
            kept = samples_kept(out, whole) if out.exists() else 0
            outcomes.append((kept, int((tmp_path / "made").read_text()) - kept))
    kept, lost = np.array(outcomes).T
    print(f"{np.count_nonzero(kept)} left a folder; at most {lost.max() / RATE_HZ} s were lost")
    assert lost.max() < RATE_HZ


def test_a_kill_while_a_run_replaces_another_leaves_the_old_one_whole(whole, no_report, tmp_path):
    out = shutil.copytree(whole, tmp_path / "run")
    words = again(whole, out, "--force", "--seed", 2)
    assert status_of(fork_nefil(*words, prepare=kill_at(50, out))) == -signal.SIGKILL
    assert (out / ".starting/recording").is_dir()
    assert samples_kept(out, whole) == SECONDS * RATE_HZ
    assert status_of(fork_nefil(*words)) == 0
    assert not list(out.glob(".*"))
    assert nefil.Scenario.load(out / "scenario.toml").seed == 2


def test_a_run_that_fails_before_its_first_samples_replaces_nothing(
    cli, whole, monkeypatch, tmp_path
):
    def fail(*_):
        raise DeviceError("the board stopped answering.")

    out = shutil.copytree(whole, tmp_path / "run")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    monkeypatch.setattr(Session, "_next_block", fail)
    assert cli(*again(whole, out, "--force")).status == 3
    assert cli(*again(whole, "new/run")).status == 3
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_ctrl_c_within_a_write_waits_for_it_and_then_skips_what_is_slow(
    cli, whole, monkeypatch, tmp_path
):
    append = OpenEphysWriter.append

    def interrupted(*arguments):
        append(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(OpenEphysWriter, "append", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = cli("run", whole / "scenario.toml", "--target", "model", "--out", "run")
    finally:
        signal.signal(signal.SIGINT, usual)
    result = json.loads((tmp_path / "run/result.json").read_bytes())
    assert (done.status, result["complete"], result["passed"]) == (130, False, False)
    assert result["samples"] == samples_kept(tmp_path / "run", whole) > 0
    assert [check["name"] for check in result["checks"]] == ["continuity"]
    assert open_source(tmp_path / "run").notes == []
    page = (tmp_path / "run/report.html").read_text(encoding="utf-8")
    assert ("Incomplete" in page, "<img" in page) == (True, False)


@pytest.mark.parametrize("room_bytes", [150_001, 300_007])
def test_a_write_that_is_cut_short_exits_3_and_leaves_whole_samples(
    whole, no_report, tmp_path, room_bytes
):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    assert status_of(fork_nefil(*again(whole, tmp_path / "run"), prepare=fill)) == 3
    result = json.loads((tmp_path / "run/result.json").read_bytes())
    assert result["samples"] == samples_kept(tmp_path / "run", whole) > 0
    assert (result["complete"], "File too large" in result["warnings"][0]) == (False, True)
    assert open_source(tmp_path / "run").notes == []
    for file in tmp_path.glob("run/**/continuous/*/*.npy"):
        assert file.stat().st_size == 128 + np.load(file).nbytes == 128 + 8 * result["samples"]


def test_the_old_run_counts_as_room_and_one_that_cannot_fit_is_refused(
    cli, whole, no_report, monkeypatch, tmp_path
):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=1_000_000))
    done = cli(*again(whole, "run"))
    assert (done.status, "GB free" in done.stderr, list(tmp_path.iterdir())) == (3, True, [])
    assert cli(*again(whole, shutil.copytree(whole, tmp_path / "run"), "--force")).status == 0
