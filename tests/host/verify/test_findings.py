"""Faults are planted in a true recording, and each must be named, with nothing else."""

import numpy as np
import pytest
from scipy import signal

from support import faults as f
from support.faults import unnamed

ALL = list(range(12))
ALONE = {
    "one lost sample": lambda x: f.gap(x, 5000, 1),
    "lost at the start": lambda x: f.gap(x, 3, 2),
    "lost at the end": lambda x: f.gap(x, 13_980, 1),
    "lost between blocks": lambda x: f.gap(x, 3840, 1),
    "a long gap": lambda x: f.gap(x, 2000, 7000),
    "a held gap": lambda x: f.filled_gap(x, 3700, 600),
    "one row of zeros": lambda x: f.filled_gap(x, 9000, 1, 0),
    "one repeated sample": lambda x: f.repeat(x, 7000, 1),
    "an early repeat": lambda x: f.repeat(x, 10, 128),
    "a long repeat": lambda x: f.repeat(x, 3000, 5000),
    "one swapped pair": lambda x: f.swap(x, [3, 7]),
    "a short swap": lambda x: f.swap(x, [0, 11], at=3830, count=40),
    "all rotated": lambda x: f.swap(x, ALL),
    "all rotated later": lambda x: f.swap(x, ALL, at=6000),
    "gain of 1 %": lambda x: f.gain(x, [2], 1.01),
    "gain later": lambda x: f.gain(x, [2, 5], 0.5, at=6000),
    "gain on all": lambda x: f.gain(x, ALL, 2),
    "offset of a step": lambda x: f.offset(x, [4], 1),
    "offset for a while": lambda x: f.offset(x, [4], -300, at=1000, count=5000),
    "offset on all": lambda x: f.offset(x, ALL, 300),
    "polarity": lambda x: f.polarity(x, [9]),
    "polarity of all": lambda x: f.polarity(x, ALL),
    "polarity of half": lambda x: f.polarity(x, ALL[::2]),
    "dead": lambda x: f.dead(x, [1]),
    "dead at a rail": lambda x: f.dead(x, [1], 32767, at=5000, count=300),
    "most dead": lambda x: f.dead(x, ALL[:9]),
    "a chip that drops out": lambda x: f.dead(x, ALL, -1, at=9000),
    "clipping": lambda x: f.clipping(x, [6]),
    "clipping of all": lambda x: f.clipping(x, ALL, 0.9),
    "one lowest bit": lambda x: f.flipped_bit(x, [8], 0, 4321),
    "one high bit": lambda x: f.flipped_bit(x, [8], 14, 100),
    "a stuck bit": lambda x: f.stuck_bit(x, [10], 3),
    "a stuck pin": lambda x: f.stuck_bit(x, ALL, 2),
    "skew": lambda x: f.skew(x, [5], 1),
    "a large skew": lambda x: f.skew(x, [5, 6], -20),
}
FILTERS = {
    "band-pass": lambda x: signal.sosfilt(butter(3, [300, 6000], "bandpass"), x, axis=0),
    "zero-phase": lambda x: signal.sosfiltfilt(butter(3, [300, 6000], "bandpass"), x, axis=0),
    "1 Hz high-pass": lambda x: signal.sosfilt(butter(1, 1, "highpass"), x, axis=0),
    "low-pass": lambda x: signal.sosfilt(butter(4, 1000, "lowpass"), x, axis=0),
    "notch": lambda x: signal.lfilter(*signal.iirnotch(50, 5, 30e3), x, axis=0),
}


def butter(order, hertz, kind):
    return signal.butter(order, hertz, kind, fs=30e3, output="sos")


def in_intan_steps(bench, steps):
    return bench.audit(np.rint(steps * bench.step_uv / 0.195).astype(np.int16), scale_uv=0.195)


@pytest.mark.parametrize("name", ALONE)
def test_each_fault_is_named_alone(bench, name):
    steps, planted = ALONE[name](bench.steps)
    slack = 0 if planted[0] in ("gap", "repeat", "bit", "clipping") else 8
    assert unnamed(bench.audit(steps).findings, [planted], slack) == []


def three_faults(steps, random):
    a, b, c, d, e, g, h, i, j, k = random.permutation(steps.shape[1])[:10].tolist()
    at = int(random.integers(500, 3000))
    choices = [
        lambda x: f.swap(x, [a, b]),
        lambda x: f.gain(x, [c], 1.1),
        lambda x: f.offset(x, [d], 7),
        lambda x: f.polarity(x, [e]),
        lambda x: f.dead(x, [g]),
        lambda x: f.clipping(x, [h]),
        lambda x: f.flipped_bit(x, [i], 5, at),
        lambda x: f.skew(x, [j, k], 1),
        lambda x: f.repeat(x, at + 4000, 1),
        lambda x: f.gap(x, at + 100, 1),
    ]
    planted = []
    for number in sorted(random.permutation(len(choices))[:3]):
        steps, fault = choices[number](steps)
        planted.append(fault)
    return steps, planted


@pytest.mark.parametrize("seed", range(8))
def test_three_faults_are_named_at_once(bench, seed):
    steps, planted = three_faults(bench.steps[:9000], np.random.default_rng(seed))
    assert unnamed(bench.audit(steps).findings, planted, slack=8) == []


def test_a_late_start_is_found_and_faults_keep_the_scenarios_time(bench):
    steps, _ = f.gap(bench.all_steps[:40_000], 33_000, 5)
    result = bench.audit(steps[31_234:])
    assert (result.mode, result.first_sample) == ("exact", 31_234)
    [finding] = result.findings
    assert (finding.first_sample, finding.file_sample, finding.count) == (33_000, 1766, 5)


def test_what_precedes_time_zero_is_left_out_and_said(bench):
    result = bench.audit(np.vstack([np.zeros((700, 12), np.int16), bench.steps]))
    assert (result.passed, result.first_sample) == (True, -700)
    assert "700 samples precede" in result.notes[0]


def test_close_gaps_are_told_apart(bench):
    steps, later = f.gap(bench.steps, 5030, 2)
    steps, earlier = f.gap(steps, 5000, 1)
    assert unnamed(bench.audit(steps).findings, [earlier, later]) == []


def test_a_gap_is_found_behind_a_stuck_pin(bench):
    steps, _ = f.stuck_bit(bench.steps[:6000], ALL, 1)
    steps, lost = f.gap(steps, 2500, 1)
    [rest] = unnamed(bench.audit(steps).findings, [lost])
    assert (rest.kind, rest.channels, rest.detail[:14]) == ("bit", ALL, "bit 1 is wrong")


def test_a_skew_of_part_of_a_sample_is_measured(bench):
    values = bench.steps.astype(np.float32)
    values[1:, 4] = 0.75 * values[1:, 4] + 0.25 * values[:-1, 4]
    [finding] = bench.audit(values).findings
    assert (finding.kind, finding.channels) == ("skew", [4])
    assert "late by 0.2" in finding.detail


def test_channels_that_the_file_lacks_are_a_finding(bench):
    [finding] = bench.audit(bench.steps[:, :8]).findings
    assert (finding.kind, finding.channels) == ("dead", [8, 9, 10, 11])


def test_what_is_not_a_number_is_a_finding(bench):
    values = bench.steps.astype(np.float32)
    values[6000:6010], values[100, 3] = np.nan, np.inf
    assert (
        unnamed(bench.audit(values).findings, [("gap", None, 6000, 10), ("bit", [3], 100, 1)]) == []
    )


@pytest.mark.parametrize("shift", [1, 16])
def test_codes_of_no_stated_scale_are_compared_exactly(bench, shift):
    result = bench.audit(bench.steps * shift, scale_uv=None)
    assert (result.passed, result.mode) == (True, "exact")


def test_rescaling_passes_and_hides_no_fault(bench):
    result = in_intan_steps(bench, bench.steps)
    assert (result.passed, result.mode) == (True, "statistical")
    for seed in range(3):
        steps, planted = three_faults(bench.steps[:9000], np.random.default_rng(seed))
        assert unnamed(in_intan_steps(bench, steps).findings, planted, slack=40) == []


@pytest.mark.parametrize("name", FILTERS)
def test_filtering_passes_and_hides_no_fault(bench, name):
    steps = np.rint(FILTERS[name](bench.steps)).astype(np.int16)
    result = bench.audit(steps[:8000])
    assert (result.findings, result.mode) == ([], "statistical")
    steps, _ = f.swap(steps, [3, 7])
    steps, _ = f.gain(steps, [1], 1.1)
    steps, _ = f.gap(steps, 9000, 1)
    planted = [("swap", [3, 7], None, None), ("gain", [1], None, None)]
    [lost] = unnamed(bench.audit(steps).findings, planted)
    assert (lost.kind, lost.count, lost.file_sample) == ("gap", 1, pytest.approx(9000, abs=2))


def test_a_gap_ahead_of_the_filter_is_found(bench):
    steps, planted = f.gap(bench.steps, 6000, 3)
    result = bench.audit(FILTERS["zero-phase"](steps))
    assert unnamed(result.findings, [planted], slack=3) == []


def test_a_wrong_rate_in_the_header_is_a_finding(bench):
    result = bench.audit(bench.steps, rate_hz=30_003)
    assert ([each.kind for each in result.findings], result.mode) == (["rate"], "exact")


@pytest.mark.parametrize(
    ("ppm", "stated_hz"), [(50, 30e3), (-1000, 30e3), (1e4, 30e3), (-1e6 / 3, 20e3)]
)
def test_another_clock_is_measured(bench, ppm, stated_hz):
    fine = signal.resample_poly(bench.steps[:9000].astype(float), 16, 1, axis=0)
    if stated_hz < 30e3:
        fine = signal.sosfiltfilt(signal.butter(8, 8e3, fs=480e3, output="sos"), fine, axis=0)
    places = np.arange(320, len(fine) - 320, 16 / (1 + ppm / 1e6))
    values = np.column_stack([np.interp(places, np.arange(len(fine)), each) for each in fine.T])
    [finding] = bench.audit(values, rate_hz=stated_hz).findings
    measured = float(finding.detail.split(" ppm")[0].split()[-1].replace(",", ""))
    assert (finding.kind, measured) == ("rate", pytest.approx(ppm, abs=5))


def test_a_filter_too_gentle_to_show_at_first_counts_as_rounding(bench):
    steps = bench.all_steps[:30_000].copy()
    steps[16_000:, :4] += np.rint(0.7 * np.sin(np.arange(14_000) / 40)).astype(np.int16)[:, None]
    steps, planted = f.swap(steps, [7, 8])
    result = bench.audit(steps)
    assert (result.mode, unnamed(result.findings, [planted], slack=8)) == ("statistical", [])


def test_bits_that_are_never_set_are_named(bench):
    [finding] = bench.audit(bench.steps[:3000] & ~3).findings
    assert (finding.kind, finding.channels, finding.detail[:8]) == ("bit", ALL, "bits 0-1")


def test_a_lost_word_shifts_every_channel(bench):
    steps = np.delete(bench.steps[:5000], 3000 * 12)[:-11].reshape(-1, 12)
    planted = [("swap", ALL, 3000, None), ("skew", [11], 3000, None)]
    assert unnamed(bench.audit(steps).findings, planted) == []


def test_a_flat_file_is_dead(bench):
    assert unnamed(bench.audit(0 * bench.steps[:500]).findings, [("dead", ALL, 0, 500)]) == []


def test_samples_lost_at_even_spaces_are_a_rate_too(bench):
    findings = bench.audit(np.delete(bench.steps[:3000], slice(255, None, 256), axis=0)).findings
    assert [each.kind for each in findings] == ["rate"] + ["gap"] * 11
