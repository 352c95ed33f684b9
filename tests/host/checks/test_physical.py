"""A correct recording passes, each fault fails, and what cannot be judged is said."""

from dataclasses import replace

import numpy as np
import pytest

from host.checks.synthetic import RATE_HZ, STEP_UV, expect, record, summarise
from nefil.checks import ExpectedTone, Summary, physical_checks, unjudged

ALL = {"tone frequency", "tone amplitude", "noise floor"}
TONES = [ExpectedTone(channel, 1000 + 100 * channel, 100) for channel in range(8)]


def judge(samples, tones, *, ideal=False, **how):
    expectation = expect(samples.shape[1], tones, ideal=ideal)
    return {check.name: check for check in physical_checks(summarise(samples, **how), expectation)}


def failures(checks):
    return {name: check.detail for name, check in checks.items() if not check.passed}


def with_channel_3(**changes):
    return [replace(tone, **changes) if tone.channel == 3 else tone for tone in TONES]


def random_tones(channels, seed):
    """Up to 16 a channel, from 0.1 Hz to near Nyquist and from buried to large."""
    random = np.random.default_rng(seed)
    return [
        ExpectedTone(
            channel, 14_999 * 10 ** -(5.2 * random.random() ** 2), 10 ** random.uniform(-1, 2.9)
        )
        for channel in range(channels)
        for _ in range(random.integers(17))
    ]


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize("seconds", [0.001, 0.004, 0.02, 0.1, 0.5])
def test_random_tones_pass_on_every_seed(seconds, ideal):
    for seed in range(10):
        tones = random_tones(3, seed)
        samples = record(3, seconds, tones, seed=seed, noise=not ideal)
        checks = judge(samples, tones, ideal=ideal)
        assert not failures(checks)
        assert seconds < 0.5 or set(checks) == ALL


def test_thousands_of_channels_pass():
    tones = [ExpectedTone(channel, 1000, 20) for channel in range(4096)]
    checks = judge(record(4096, 0.05, tones), tones)
    assert not failures(checks)
    assert all(checks[name].detail.startswith("4,096 ") for name in ALL)


@pytest.mark.parametrize("ideal", [False, True])
def test_a_tone_near_full_scale_passes_with_its_distortion(ideal):
    tones = [ExpectedTone(c, hz, 9000) for c, hz in enumerate([7.3, 100, 1000, 7500, 14_900])]
    checks = judge(record(5, 0.5, tones, noise=not ideal, cubic=1e-3), tones, ideal=ideal)
    assert set(checks) == ALL
    assert not failures(checks)


def test_a_harmonic_that_lands_on_a_small_tone_does_not_fail_it():
    tones = [ExpectedTone(c, hz, uv) for c in range(8) for hz, uv in ((1000, 9000), (3000, 20))]
    assert not failures(judge(record(8, 0.5, tones, cubic=1e-3), tones))


def test_small_undithered_tones_pass_though_rounding_repeats_with_them():
    tones = [ExpectedTone(c, RATE_HZ / (3 + c % 4), 0.5 + c / 4) for c in range(64)]
    assert not failures(judge(record(64, 0.1, tones, noise=0), tones, ideal=True))


def test_a_long_run_passes_from_a_tenth_of_a_hertz_to_near_nyquist():
    tones = [ExpectedTone(0, hz, 300) for hz in (0.1, 1000, 1000.2, 14_999)]
    # Within tolerance, and yet many cycles adrift by the end.
    played = [*tones[:3], replace(tones[3], frequency_hz=14_999 * (1 - 5e-5))]
    checks = judge(record(1, 30, played), tones, block=50_000)
    assert not failures(checks)
    assert checks["tone amplitude"].detail.startswith("4 tones within")


def test_gaps_and_an_early_end_do_not_disturb_the_checks():
    samples = record(8, 0.5, TONES)
    valid = np.arange(len(samples)) % 5000 < 4300
    samples[~valid] = 0
    checks = judge(samples, TONES, valid=valid, planned=10**8)
    assert set(checks) == ALL
    assert not failures(checks)


def test_a_tone_above_nyquist_is_judged_at_its_alias():
    tones = [ExpectedTone(0, 20_000, 100)]
    checks = judge(record(1, 0.2, tones), tones)
    assert not failures(checks)
    assert "10000 Hz" in checks["tone amplitude"].detail


@pytest.mark.parametrize("amplitude_uv", [95, 105])
def test_a_gain_error_of_5_percent_fails(amplitude_uv):
    failed = failures(judge(record(8, 0.5, with_channel_3(amplitude_uv=amplitude_uv)), TONES))
    assert set(failed) == {"tone amplitude"}
    named, figures = failed["tone amplitude"].split(": ")
    assert named == "channel 3 at 1300 Hz"
    assert float(figures.split()[0]) == pytest.approx(amplitude_uv, abs=0.5)
    assert "expected 100.0 µV" in figures


@pytest.mark.parametrize("frequency_hz", [100, 1000, 14_000])
@pytest.mark.parametrize("ratio", [0.999, 1.001])
def test_a_frequency_error_of_a_thousandth_fails(frequency_hz, ratio):
    samples = record(8, 0.5, with_channel_3(frequency_hz=frequency_hz * ratio))
    failed = failures(judge(samples, with_channel_3(frequency_hz=frequency_hz)))
    assert set(failed) == {"tone frequency"}
    named, figures = failed["tone frequency"].split(": ")
    assert named == "channel 3"
    assert float(figures.split()[0]) == pytest.approx(frequency_hz * ratio, rel=2e-4)


def test_a_wrong_clock_on_many_channels_is_not_mistaken_for_a_gain_error():
    tones = [ExpectedTone(c, hz, 200) for c in range(100) for hz in (5000, 9000, 12_000)]
    played = [replace(tone, frequency_hz=tone.frequency_hz * 1.001) for tone in tones]
    assert set(failures(judge(record(100, 0.1, played), tones))) == {"tone frequency"}


def test_a_missing_tone_fails():
    failed = failures(judge(record(8, 0.5, with_channel_3(amplitude_uv=0)), TONES))
    assert set(failed) == {"tone amplitude"}
    assert failed["tone amplitude"].startswith("channel 3 at 1300 Hz: 0.")


def test_swapped_channels_fail():
    samples = record(8, 0.5, TONES)[:, [0, 1, 5, 3, 4, 2, 6, 7]]
    assert "(channels 2, 5)" in failures(judge(samples, TONES))["tone amplitude"]


@pytest.mark.parametrize("ratio", [0, 0.75, 1.25])
def test_wrong_noise_on_one_channel_fails(ratio):
    for seed in range(5):
        samples = record(8, 0.5, TONES, seed=seed, noise=np.where(np.arange(8) == 3, ratio, 1))
        failed = failures(judge(samples, TONES))
        assert set(failed) == {"noise floor"}
        assert failed["noise floor"].startswith("channel 3: ")
        assert "expected 5.55 µV" in failed["noise floor"]


def test_noise_in_an_ideal_run_fails():
    assert set(failures(judge(record(2, 0.5, noise=0.25), [], ideal=True))) == {"noise floor"}


def test_clipped_and_unpredictable_channels_are_left_out_and_named():
    samples = record(8, 0.5, TONES)
    samples[:, [1, 6]] = 32_767
    arguments = summarise(samples), expect(8, TONES, unpredictable=[6]), frozenset({1})
    assert all(c.passed and "(clipped)" in c.detail for c in physical_checks(*arguments))
    sentences = unjudged(*arguments)
    assert "1 tone at 1100 Hz on channel 1 was not judged: clipped." in sentences
    assert "The noise floor of channel 6 was not judged: signal with no closed form." in sentences


@pytest.mark.parametrize(
    ("hz_and_uv", "reason"),
    [
        ([(0.1, 5000)], "run too short"),
        ([(1000, 3000), (1000.5, 3000)], "too close to another tone"),
        ([(14_999.9, 100)], "too close to half the sample rate"),
        ([(1000, 0.2)], "under the noise"),
        ([(1000, 0)], "under the noise"),
    ],
)
def test_a_check_with_nothing_to_judge_is_omitted(hz_and_uv, reason):
    tones = [ExpectedTone(0, *pair) for pair in hz_and_uv]
    summary, expectation = summarise(record(1, 0.5, tones)), expect(1, tones)
    [check] = physical_checks(summary, expectation)
    assert (check.name, check.passed) == ("noise floor", True)
    [sentence] = unjudged(summary, expectation)
    assert sentence.endswith(f"not judged: {reason}.")


def test_a_run_without_samples_has_no_checks():
    summary = Summary(8, RATE_HZ, 15_000, STEP_UV)
    assert physical_checks(summary, expect(8, TONES)) == []
    assert len(unjudged(summary, expect(8, TONES))) == 2
