import json
import sys

import numpy as np
import pytest

import nefil
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.measure import fit_sine3
from nefil.run_folder import RunFolder
from support.cli import NEFIL, run_process
from support.runs import busy, record, recorded_steps, sigma512, sine

QUICK = ("run", "sigma512", "--target", "model", "--channels", 2, "--seconds", 0.05)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A run's scenario, its result and its folder."""
    folder = tmp_path_factory.mktemp("runs") / "it's a <µV> run"
    scenario = busy(seconds=0.1, seed=7, settings={"gain": 100})
    return scenario, nefil.run(scenario, "model", folder), folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_leaves_what_it_promises(finished):
    scenario, result, folder = finished
    names = {"scenario.toml", "recording", "truth", "result.json", "report.html"}
    assert {path.name for path in folder.iterdir()} == names
    saved = json.loads((folder / "result.json").read_bytes())
    assert saved == result.to_dict()
    facts = {"format": 1, "chip": "sigma512", "target": "model", "channels": 12, "rate_hz": 30e3}
    facts |= {"samples": 3000, "complete": True, "passed": True, "gaps": []}
    assert {key: saved[key] for key in facts} == facts
    assert {"tone amplitude", "noise floor"} < {check["name"] for check in saved["checks"]}
    np.testing.assert_array_equal(recorded_steps(folder, 12), record(scenario).steps)


def test_a_runs_scenario_gives_the_same_bytes(cli, finished, tmp_path):
    folder = finished[2]
    done = cli("run", folder / "scenario.toml", "--target", "model", "--out", "again", "--json")
    assert done.json == json.loads((tmp_path / "again/result.json").read_bytes())
    np.testing.assert_array_equal(
        recorded_steps(tmp_path / "again", 12), recorded_steps(folder, 12)
    )


def test_spikeinterface_reads_the_rate_and_the_microvolts(finished):
    from spikeinterface.extractors import read_openephys

    scenario, _, folder = finished
    peer = read_openephys(folder / "recording")
    assert peer.get_sampling_frequency() == 30e3
    np.testing.assert_allclose(
        peer.get_traces(return_in_uV=True), record(scenario).microvolts, 1e-6
    )


def test_the_stated_delay_is_the_measured_one(tmp_path):
    scenario = sigma512(sine(300, "5 mV"), seconds=0.1, ideal=True)
    fit = fit_sine3(record(scenario).microvolts[:, 0], 30e3, 300)
    delay_s = nefil.run(scenario, "model", tmp_path).delay_s
    assert -fit.phase_rad / (2 * np.pi * 300) == pytest.approx(delay_s, abs=0.1e-6)


def test_overdrive_is_no_error_and_the_result_says_where(tmp_path):
    scenario = sigma512(sine(10, "20 mV", channels="2,7"), seconds=0.05, ideal=True)
    result = nefil.run(scenario, "model", tmp_path)
    assert result.passed
    assert [row["channel"] for row in result.clipping] == [2, 7]
    beyond = np.flatnonzero(20 * np.sin(2 * np.pi * 10 * np.arange(1500) / 30e3) > 9)
    span = (result.clipping[0]["first_sample"], result.clipping[0]["last_sample"])
    assert span == pytest.approx((beyond[0], beyond[-1]), abs=3)
    assert "clipped on channels 2,7" in result.warnings[0]


def test_runs_without_out_get_a_folder_each(cli, tmp_path):
    reports = {cli(*QUICK).stdout.rpartition("Report: ")[2].strip() for _ in range(2)}
    assert {tmp_path / each for each in reports} == set(tmp_path.glob("runs/*/report.html"))
    assert len(reports) == 2


def test_a_run_is_replaced_only_with_force_and_the_users_files_stay(cli, tmp_path):
    assert cli(*QUICK, "--out", "run").status == 0
    (tmp_path / "run/notes.txt").write_text("mine")
    before = contents(tmp_path)

    refused = cli(*QUICK, "--out", "run")
    assert (refused.status, "--force" in refused.stderr) == (2, True)
    assert cli(*QUICK, "--out", "run", "--force", "--set", "gain=7").status == 2
    own = cli("run", "sigma512", "--input", "run/recording", "--out", "run", "--force")
    assert (own.status, "own input" in own.stderr) == (2, True)
    assert contents(tmp_path) == before

    assert cli(*QUICK, "--out", "run", "--force", "--seconds", 0.02).status == 0
    assert len(recorded_steps(tmp_path / "run", 2)) == 600
    assert (tmp_path / "run/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("out", [".", "report.html", "report.html/run"])
def test_what_is_not_a_run_is_never_overwritten(cli, tmp_path, out):
    (tmp_path / "report.html").write_text("mine")
    assert cli(*QUICK, "--out", out, "--force").status == 2
    assert contents(tmp_path) == {tmp_path / "report.html": b"mine"}


def test_a_run_that_no_disk_could_hold_is_refused_at_once(cli, tmp_path):
    done = cli(*QUICK, "--channels", 512, "--seconds", "8000 h")
    # A sample is 512 words, a number and a time: 8000 h × 30 kHz × 1040 bytes.
    assert (done.status, "needs 8.99e+05 GB" in done.stderr) == (3, True)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("fault", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left on device"), 3)]
)
def test_a_run_that_ends_early_keeps_its_samples_and_says_so(
    cli, monkeypatch, tmp_path, fault, status
):
    append = OpenEphysWriter.append

    def fail(*_):
        raise fault

    def append_once(*arguments):
        monkeypatch.setattr(OpenEphysWriter, "append", fail)
        append(*arguments)

    monkeypatch.setattr(OpenEphysWriter, "append", append_once)
    assert cli(*QUICK, "--seconds", 1, "--out", "run").status == status
    saved = json.loads((tmp_path / "run/result.json").read_bytes())
    assert (saved["complete"], saved["passed"]) == (False, False)
    assert saved["samples"] == len(recorded_steps(tmp_path / "run", 2)) > 0
    assert "ended early" in saved["warnings"][0]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="ru_maxrss is in kB on Linux only")
def test_memory_stays_under_a_gigabyte_and_does_not_grow_with_the_length(tmp_path):
    watcher = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)\n"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )

    def peak_kb(seconds):
        run = (*NEFIL, *QUICK, "--channels", 512, "--seconds", seconds, "--out", "run", "--force")
        return int(run_process(sys.executable, "-c", watcher, *run, cwd=tmp_path).stdout)

    short_kb, long_kb = peak_kb(0.6), peak_kb(4)
    assert long_kb < min(1.2 * short_kb, 1e6)


def test_a_folder_with_another_programs_result_is_not_a_run(cli, tmp_path):
    (tmp_path / "result.json").write_text('{"chip": "mine", "complete": true}')
    before = contents(tmp_path)
    assert cli(*QUICK, "--out", ".", "--force").status == 2
    assert contents(tmp_path) == before


@pytest.mark.parametrize("exists", [False, True])
def test_a_folder_that_a_run_is_using_is_refused_even_with_force(cli, tmp_path, exists):
    if exists:
        (tmp_path / "run").mkdir()
    with RunFolder(tmp_path / "run", busy(), force=False) as first:
        done = cli(*QUICK, "--out", "run", "--force")
        assert (done.status, "another run is writing" in done.stderr) == (2, True)
        assert first.staging.is_dir()


def test_runs_that_start_in_one_second_get_a_folder_each(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.strftime", lambda _: "now")
    first, second = (RunFolder(None, busy(), force=False) for _ in range(2))
    with first, second:
        assert (first.path.name, second.path.name) == ("sigma512-now", "sigma512-now-2")
