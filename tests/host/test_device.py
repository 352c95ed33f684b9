import sys

import numpy as np
import pytest

import nefil
from nefil.measure import fit_sine3
from support.cli import run_process
from support.runs import busy, record, sigma512, sine

both_targets = pytest.mark.parametrize("target", ["model", "sim"])


def test_a_recording_is_microvolts_by_sample_and_channel():
    recording = record(sigma512(sine(100, "1 mV", channels="3"), seconds=0.1, ideal=True))
    assert (recording.microvolts.shape, recording.rate_hz, recording.gaps) == ((3000, 12), 30e3, [])
    peaks_uv = abs(recording.microvolts).max(axis=0)
    np.testing.assert_allclose(peaks_uv, 1000 * (np.arange(12) == 3), atol=2)


@both_targets
def test_block_sizes_never_show(target):
    whole = record(busy(seconds=0.1))
    with nefil.connect(busy(), target) as device:
        blocks = [device.record(samples / 30e3) for samples in (1, 2, 46, 251)]
        blocks += device.stream("90 ms")
    assert len(blocks) > 5
    assert [b.first_sample for b in blocks] == [0, *np.cumsum([len(b) for b in blocks[:-1]])]
    np.testing.assert_array_equal(np.concatenate([b.steps for b in blocks]), whole.steps)


def changed_on_the_way(target):
    with nefil.connect(busy(), target) as device:
        blocks, landed = [device.record(0.01)], [device.set(gain=200)]
        for number, block in enumerate(device.stream(0.1)):
            blocks.append(block)
            landed.append(device.set(aaf=10 + number, noise_density=number * 1e-7))
        blocks.append(device.record(0.01))
    assert landed == [block.first_sample for block in blocks[1:]]
    return np.concatenate([block.microvolts for block in blocks])


def test_live_changes_are_bit_exact_on_sim():
    np.testing.assert_array_equal(changed_on_the_way("sim"), changed_on_the_way("model"))


@both_targets
def test_a_change_lands_on_the_next_sample(target):
    scenario = sigma512(sine(5000, "5 mV"), ideal=True)
    unchanged = record(scenario).steps[300:]
    with nefil.connect(scenario, target) as device:
        device.record(0.01)
        assert device.set(aaf=1) == 300
        after = device.record(0.01).steps
    # The post-filter's outermost taps are small, so the first trace takes a sample or two.
    assert np.flatnonzero((after != unchanged).any(axis=1))[0] <= 2


@both_targets
def test_a_change_before_the_first_sample_is_in_force_from_time_zero(target):
    with nefil.connect(sigma512(sine(100, "1 mV"), ideal=True), target) as device:
        assert device.set(gain=200) == 0
        recording = device.record()
    wanted = record(sigma512(sine(100, "1 mV"), ideal=True, settings={"gain": 200}))
    assert recording.step_uv == wanted.step_uv
    np.testing.assert_allclose(recording.microvolts, wanted.microvolts, atol=1)


def test_microvolts_stay_true_across_a_change_of_gain():
    with nefil.connect(sigma512(sine(100, "1 mV"), ideal=True), "model") as device:
        before = device.record()
        device.set(gain=200)
        after = device.record()
        assert device.scenario.settings["gain"] == 200
    assert after.step_uv == before.step_uv / 4
    fit = fit_sine3(after.microvolts[30:, 0], 30e3, 100)
    assert fit.amplitude_uv == pytest.approx(1000, rel=0.002)


def test_a_recording_that_spans_a_change_of_gain_is_true_on_both_sides():
    level = {"kind": "offset", "level": "1 mV"}
    with nefil.connect(sigma512(level, ideal=True), paced=True) as device:
        next(device.stream(1))
        landed = device.set(gain=200)
        recording = device.record(0.1)
    change = landed - recording.first_sample
    assert 0 < change < len(recording) - 100
    steady_uv = np.delete(recording.microvolts, slice(change, change + 40), axis=0)
    np.testing.assert_allclose(steady_uv, 1000, atol=2)


@both_targets
def test_a_refused_change_or_an_abandoned_stream_loses_nothing(target):
    with nefil.connect(busy(), target) as device:
        first = next(device.stream(1))
        with pytest.raises(nefil.InputError, match=r"gain: 7 is not allowed"):
            device.set(gain=7)
        with pytest.raises(nefil.InputError, match=r"Did you mean 'gain'"):
            device.set(gian=100)
        with pytest.raises(nefil.InputError, match=r"seconds: -1 s holds no sample"):
            device.stream(-1)
        steps = np.concatenate([first.steps, device.record().steps])
    np.testing.assert_array_equal(steps, record(busy(seconds=len(steps) / 30e3)).steps)


@both_targets
def test_a_closed_device_says_so(target):
    with nefil.connect(busy(), target) as device:
        begun, waiting = device.stream(1), device.stream(1)
        next(begun)
    device.close()
    for use in (device.record, device.counters, begun.__next__, waiting.__next__):
        with pytest.raises(nefil.InputError, match="closed"):
            use()


def test_two_simulated_devices_do_not_disturb_each_other():
    with nefil.connect(busy(seed=1)) as one, nefil.connect(busy(seed=2)) as other:
        turns = [(one.record(0.01).steps, other.record(0.01).steps) for _ in range(2)]
    for seed, steps in enumerate(zip(*turns, strict=True), 1):
        np.testing.assert_array_equal(np.concatenate(steps), record(busy(seed=seed)).steps)


def test_a_run_on_the_model_imports_no_hdl(tmp_path):
    script = (
        "import sys, nefil\n"
        "assert nefil.run(nefil.Scenario('sigma512', channels=4, seconds=0.05), 'model').passed\n"
        "print(sorted({'migen', 'litex', 'liteeth'} & set(sys.modules)))"
    )
    done = run_process(sys.executable, "-c", script, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("[]\n", "")


def test_every_public_name_is_there():
    assert all(getattr(nefil, name).__name__ == name for name in nefil.__all__)
