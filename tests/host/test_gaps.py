"""What a session makes of frames that never came, and of frame numbers that grow large."""

from dataclasses import replace

import numpy as np
import pytest

import nefil
from nefil.chip import chip_names, find_chip
from nefil.gap_trail import GapTrail
from nefil.link.mailbox import Mailbox
from nefil.link.packets import WORD_MASK, kinds, lengths, packet
from nefil.progress import Progress
from nefil.recording import Gap
from nefil.scenario import program_of
from nefil.targets.base import RunMode
from nefil.targets.choose import open_target
from nefil.targets.model import ModelTarget
from nefil_firmware.protocol import Command
from support.preparation import signal, truth_table
from support.runs import SMALL, busy, listed, record, recorded_steps, sigma512, sine


@pytest.fixture
def lose(monkeypatch):
    """From then on the model loses these samples of the scenario."""

    def arm(scenario, samples):
        program, receive = program_of(scenario), ModelTarget.receive

        def lossy(target, count):
            frames = receive(target, count)
            numbers = frames.first + np.arange(count) - program.zero_frame
            lost = np.isin(numbers // program.chip.frames_per_sample, samples)
            if not lost.any():
                return frames
            return replace(frames, words=frames.words * ~lost[:, None], lost=lost)

        monkeypatch.setattr(ModelTarget, "receive", lossy)

    return arm


def test_a_marker_and_a_change_in_a_gap_keep_their_true_times(lose, tmp_path):
    trials = signal("trials", frequency=50, start="10 ms", duration="5 ms")
    change = {"at": "32 ms", "settings": {"aaf": 30}}
    scenario = sigma512(trials, sine(900, "200 uV"), seconds=0.06, changes=[change])
    nefil.run(scenario, "model", tmp_path / "whole")
    lose(scenario, range(880, 1300))
    result = nefil.run(scenario, "model", tmp_path / "run")

    assert result.gaps == [(880, 420)]
    [lines] = tmp_path.glob("run/recording/**/TTL")
    assert np.load(lines / "sample_numbers.npy").tolist() == [300, 450, 900, 1050, 1500, 1650]
    assert truth_table(tmp_path / "run", "events")["sample"].tolist() == [300, 900, 1500]
    got, whole = (recorded_steps(tmp_path / name, SMALL) for name in ("run", "whole"))
    np.testing.assert_array_equal(got[1323:], whole[1323:])


@pytest.mark.parametrize("name", chip_names())
def test_a_gap_disturbs_no_more_than_the_chips_stated_memory(lose, name):
    chip = find_chip(name)
    scenario = nefil.Scenario(name, channels=4)
    memory = program_of(scenario).chip.memory_samples(scenario.settings)
    tone = sine(scenario.rate_hz / 23, "300 uV")
    scenario = scenario.replace(signals=[tone], seconds=(200 + memory) / scenario.rate_hz)
    whole = record(scenario).steps.astype(int)
    lose(scenario, range(50, 60))
    recording = record(scenario)
    moved = (np.abs(recording.steps - whole) > 1).any(axis=1)
    assert recording.gaps == [(50, 10)]
    assert not moved[~listed(recording.gaps, len(moved), memory)].any()
    assert moved[60:].any() == (memory > 0), chip.name


@pytest.mark.parametrize(("last_lost", "gaps"), [(-24, []), (-23, [(0, 1)]), (0, [(0, 1)])])
def test_a_loss_in_the_start_up_is_listed_if_it_reaches_the_recording(lose, last_lost, gaps):
    scenario = busy(seconds=0.002)
    whole = record(scenario).steps
    lose(scenario, range(-40, last_lost + 1))
    recording = record(scenario)
    assert recording.gaps == gaps
    clean = ~listed(gaps, len(whole), 23)
    np.testing.assert_array_equal(recording.steps[clean], whole[clean])


def test_a_trail_is_kept_from_the_checks_across_blocks_and_is_named():
    trail = GapTrail()
    assert trail.follow(100, 10, [Gap(101, 1), Gap(107, 2)], memory=3) == [(101, 1), (107, 2)]
    assert np.flatnonzero(trail.valid).tolist() == [0, 5, 6]
    trail.follow(110, 4, [], memory=3)
    assert trail.valid.tolist() == [False, False, True, True]
    trail.follow(114, 4, [], memory=3)
    assert trail.valid is None
    assert "up to 3 samples after a gap" in trail.warnings()[0]


@pytest.mark.parametrize("edge", [2**31, 2**32])
def test_the_host_follows_a_boards_frame_count_past_2_to_the_31_and_32(edge, monkeypatch):
    """The simulated SoC, with every frame number that it says or hears moved to near ``edge``."""
    program, shift = program_of(busy()), edge - 200
    target = open_target("sim", program, Progress(shown=False))
    call, receive = Mailbox.call, target.wire.receive

    def shifted_call(mailbox, command, arguments=(), what=""):
        if command in (Command.WRITE, Command.RUN):
            arguments = [arguments[0] - shift, *arguments[1:]]
        values = call(mailbox, command, arguments, what)
        return [values[0] + shift & WORD_MASK] if command == Command.STOP else values

    def shifted_receive(batch):
        count = receive(batch)
        for number, row in enumerate(batch.rows[:count]):
            _, run, sequence, frame, _, offset = row[:6].tolist()
            frame = frame + shift & (WORD_MASK if kinds(row) else -1)
            payload = row[8 : 8 + lengths(row)].tobytes()
            batch.put(number, packet(int(kinds(row)), run, sequence, frame, offset, payload))
        return count

    first, model = target.start(program, RunMode()), ModelTarget()
    model.start(program, RunMode())
    frames = target._stream.frames
    frames.next_frame = target._until = target._allowed = first + shift
    frames.nothing_more_before(first + shift)
    monkeypatch.setattr(Mailbox, "call", shifted_call)
    target.wire.receive = shifted_receive

    for each, origin in ((target, shift), (model, 0)):
        each.write(origin + 210, {"aaf": np.array([40])})
        each.run_until(origin + 400)
    got, wanted = target.receive(400 - first), model.receive(400 - first)
    assert (got.first, got.lost, target.halt()) == (first + shift, None, edge + 200)
    np.testing.assert_array_equal(got.words, wanted.words)
    target.close()
    model.close()
