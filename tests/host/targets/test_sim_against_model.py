import os
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import nefil
import nefil_gateware
from nefil.chips.sigma512.decode import TAPS
from support.cli import run_nefil, run_process
from support.runs import SMALL, TONES, busy, record, recorded_steps, sigma512, sine, stalled_link

# Flips one bit on its way into channel 5's combs, once: in frame 1000, which is sample 308.
CIC_FAULT = """
from migen import If, Signal

_sound_combs = Decimator._combs

def _faulty_combs(self, channels, valid, channel, last, value):
    mine = self.at(self.wire(lambda v, c: v & (c == 5), valid, channel), value.clock)
    frames = Signal(20)
    self.sync += If(mine, frames.eq(frames + 1))
    fault = (mine & (frames == 1000)) << 8
    flipped = self.wire(lambda v: v ^ fault, value, shape=len(value.signal))
    return _sound_combs(self, channels, valid, channel, last, flipped)

Decimator._combs = _faulty_combs
"""


def test_the_demo_passes_and_names_its_report(cli, tmp_path):
    done = cli("run", "sigma512", "--channels", SMALL, "--seconds", 0.1)
    assert done.status == 0
    assert re.search(r"pass +model +[\d,]+ words equal", done.stdout)
    assert (tmp_path / done.stdout.rpartition("passed. Report: ")[2].strip()).is_file()


def test_all_512_channels_equal_the_model_each_with_its_own_signal():
    scenario = busy(channels=512)
    steps = record(scenario, "sim").steps
    np.testing.assert_array_equal(steps, record(scenario).steps)
    assert np.unique(steps, axis=1).shape[1] == 512


def test_channel_5_is_the_same_whatever_the_channel_count():
    wanted = record(busy(channels=8), "sim").steps[:, 5]
    for channels, target in ((64, "sim"), (9, "sim"), (6, "model"), (301, "model")):
        np.testing.assert_array_equal(record(busy(channels=channels), target).steps[:, 5], wanted)


def test_the_bytes_do_not_depend_on_the_pipelines_depth(cli, tmp_path):
    (tmp_path / "busy.toml").write_text(busy().to_toml(), encoding="utf-8")
    usual = cli("run", "busy.toml", "--out", "usual", "--json").json
    shallow = cli("run", "busy.toml", "--out", "shallow", "--json", "--stages", 2).json
    assert shallow["passed"]
    assert shallow["build_id"] != usual["build_id"]
    steps = (recorded_steps(tmp_path / name, SMALL) for name in ("usual", "shallow"))
    np.testing.assert_array_equal(*steps)


@pytest.mark.parametrize(("seed", "longest_clocks"), [(1, 64), (2, 5000), (3, 300_000)])
def test_random_stalls_on_the_link_never_show(tmp_path, seed, longest_clocks):
    np.save(tmp_path / "in.npy", np.random.default_rng(seed).normal(0, 100, (2000, 64)))
    replay = {"kind": "replay", "file": tmp_path / "in.npy", "rate": 25_000}
    scenario = sigma512(replay, *busy().to_tables()["signal"], channels=64, seconds=0.1)
    with stalled_link(seed, longest_clocks):
        recording = record(scenario, "sim")
    assert recording.gaps == []
    np.testing.assert_array_equal(recording.steps, record(scenario).steps)


@pytest.mark.parametrize("gain", [5, 200])
def test_overload_and_recovery_are_bit_exact(gain):
    drive = (sine(50, "400 mV", frequency_step=1200), {"kind": "offset", "level": "90 mV"})
    scenario = sigma512(*drive, seconds=0.04, settings={"gain": gain, "aaf": 63})
    steps = record(scenario, "sim").steps
    assert steps.min() < -32000 < 32000 < steps.max()
    np.testing.assert_array_equal(steps, record(scenario).steps)


def test_a_paced_run_on_a_free_link_loses_nothing():
    with nefil.connect(busy(channels=64), paced=True) as device:
        recording = device.record(0.1)
    assert recording.gaps == []
    np.testing.assert_array_equal(recording.steps, record(busy(channels=64, seconds=0.1)).steps)


def test_a_paced_run_on_a_stalled_link_lists_exactly_what_is_missing(cli, tmp_path):
    scenario = busy(channels=64, seconds=0.3)
    (tmp_path / "busy.toml").write_text(scenario.to_toml(), encoding="utf-8")
    with stalled_link(1, 400_000):
        done = cli("run", "busy.toml", "--paced", "--out", "run", "--json")
    result = done.json
    assert (done.status, result["complete"], result["samples"]) == (1, True, 9000)
    assert [check["name"] for check in result["checks"] if not check["passed"]] == ["continuity"]

    # A sample is two frames, so each end of a gap may take in one frame that came.
    spare_frames = 2 * sum(gap["count"] for gap in result["gaps"])
    spare_frames -= result["counters"]["frames_dropped"]
    assert 0 <= spare_frames <= 2 * len(result["gaps"])
    wrong = (recorded_steps(tmp_path / "run", 64) != record(scenario).steps).any(axis=1)
    listed = np.zeros(len(wrong), bool)
    for gap in result["gaps"]:
        start, stop = gap["first_sample"], gap["first_sample"] + gap["count"]
        assert wrong[start + 3 : stop].all()
        listed[start : stop + TAPS // 2] = True
    assert not wrong[~listed].any()


def test_a_one_bit_fault_in_the_gatewares_cic_fails_the_run_by_channel_and_sample(tmp_path):
    copy = tmp_path / "faulty/nefil_gateware"
    shutil.copytree(Path(nefil_gateware.__file__).parent, copy)
    with (copy / "chips/sigma512/decimator.py").open("a", encoding="utf-8") as source:
        source.write(CIC_FAULT)
    path = os.pathsep.join(filter(None, [str(copy.parent), os.environ.get("PYTHONPATH")]))
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": path}}

    done = run_nefil("run", TONES, "--channels", SMALL, "--seconds", 0.05, "--json", **options)
    assert (done.status, done.json["passed"]) == (1, False), done.stderr
    [failed] = [check for check in done.json["checks"] if not check["passed"]]
    assert "channel 5 at sample 308:" in failed["detail"]
    assert failed["detail"].endswith("on channels 5")

    script = f"import nefil; nefil.connect(nefil.Scenario('sigma512', channels={SMALL})).record()"
    assert "CheckError" in run_process(sys.executable, "-c", script, **options).stderr


def test_a_compiler_that_fails_is_exit_3_and_leaves_no_run(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("NEFIL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CXX", "./no-compiler")
    done = cli("run", "sigma512", "--channels", SMALL)
    assert (done.status, "no-compiler" in done.stderr) == (3, True)
    assert not (tmp_path / "runs").exists()
