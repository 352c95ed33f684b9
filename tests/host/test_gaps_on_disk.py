"""What a run folder says of frames that never came. The model stands in for a lossy link."""

import json
import os
import signal
from dataclasses import replace

import numpy as np
import pytest

import nefil
from nefil import recorder, runner
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.scenario import program_of
from nefil.targets.model import ModelTarget
from support.forks import fork_nefil, status_of
from support.runs import record, recorded_steps, sigma512, sine

FIRST, COUNT, TRAIL = 12_500, 300, 23


@pytest.fixture
def lossy(monkeypatch):
    """A scenario whose second block has a gap, its true samples, and what its report is given."""
    scenario = sigma512(sine(70, "300 uV"), channels=2, seconds=0.5)
    steps, program, receive = record(scenario).steps, program_of(scenario), ModelTarget.receive

    def lose(target, count):
        frames = receive(target, count)
        numbers = frames.first - program.zero_frame + np.arange(count)
        samples = numbers // program.chip.frames_per_sample
        return replace(frames, lost=(samples >= FIRST) & (samples < FIRST + COUNT))

    reported = {}
    monkeypatch.setattr(ModelTarget, "receive", lose)
    monkeypatch.setattr(runner, "write_report", lambda _, **keys: reported.update(keys))
    return scenario, steps, reported


def test_a_gap_fails_the_run_keeps_time_true_and_counts_in_no_figure(lossy, tmp_path):
    scenario, steps, reported = lossy
    result = nefil.run(scenario, "model", tmp_path)
    assert (result.gaps, result.complete, result.passed) == ([(FIRST, COUNT)], True, False)
    assert {check.name: check.passed for check in result.checks}["tone amplitude"]
    assert reported["summary"].levels.count == len(steps) - COUNT - TRAIL
    later = slice(FIRST + COUNT + TRAIL, None)
    np.testing.assert_array_equal(recorded_steps(tmp_path, 2)[later], steps[later])


def test_a_gap_is_listed_before_its_filling_is_on_disk(lossy, monkeypatch, tmp_path):
    append = OpenEphysWriter.append

    def append_and_die(writer, *arguments):
        append(writer, *arguments)
        if len(recorded_steps(writer.folder.parent, 2)) > FIRST:
            os.kill(os.getpid(), signal.SIGKILL)

    monkeypatch.setattr(OpenEphysWriter, "append", append_and_die)
    monkeypatch.setattr(recorder, "_SAVE_EVERY_S", np.inf)
    (tmp_path / "s.toml").write_text(lossy[0].to_toml(), encoding="utf-8")
    words = "run", tmp_path / "s.toml", "--target", "model", "--out", tmp_path / "run"
    assert status_of(fork_nefil(*words)) == -signal.SIGKILL
    result = json.loads((tmp_path / "run/result.json").read_bytes())
    assert result["gaps"] == [{"first_sample": FIRST, "count": COUNT}]
    assert not result["complete"]
