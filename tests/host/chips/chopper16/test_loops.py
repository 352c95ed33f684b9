"""What the loops, the calibration and the decoder do, on the model."""

import numpy as np
import pytest

import nefil
from nefil.measure import band_noise_uv, fit_sine3, frequency_response
from nefil.reproduce import reproduce
from support.loops import judged, offsets
from support.runs import record, sine


def chip(*signals, settings=None, seconds=0.05, channels=4, **keys):
    settings = {"probes": "all"} | (settings or {})
    return nefil.Scenario(
        "chopper16", signals=signals, settings=settings, seconds=seconds, channels=channels, **keys
    )


def both_uv(recording):
    return recording.microvolts + recording.streams["lfp"].values


def error_uv(settings=None, **keys):
    """Of the two bands' sum, with a tone that sweeps the fine code."""
    recording = record(chip(sine(200, 1e-3), *offsets([0.03]), settings=settings, **keys))
    input_uv = 30e3 + 1e3 * np.sin(2 * np.pi * 200 / recording.rate_hz * np.arange(len(recording)))
    return np.sqrt(np.mean((both_uv(recording)[:, 0] - input_uv) ** 2))


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"ideal": True},
        {"settings": {"chopper": False}},
        {"settings": {"averaging": False, "feedback_gain": "1/2", "gain_error": -0.2}},
    ],
    ids=str,
)
def test_a_run_passes_its_checks(keys, tmp_path):
    tones = sine(700, "300 uV", frequency_step=900, channels="0-2")
    result = nefil.run(
        chip(tones, *offsets([0.05, -0.05]), seconds=0.5, **keys), "model", tmp_path / "r"
    )
    assert result.passed, result.checks
    assert {"tone amplitude", "noise floor", "gain calibration"} <= {c.name for c in result.checks}
    assert list((tmp_path / "r").glob("recording/**/*lfp/continuous.dat"))


@pytest.mark.parametrize(
    ("gain", "corner_hz"), [(1, 1891), (1 / 2, 1059), (1 / 4, 569), (1 / 8, 297)]
)
def test_the_feedback_gain_sets_the_corner_that_equation_1_gives(gain, corner_hz):
    scenario = chip(sine(corner_hz, 0.5e-3), settings={"feedback_gain": gain}, channels=1)
    response = frequency_response(record(scenario).microvolts, 20e3, [corner_hz], 500)
    assert response.gain_db[0] == pytest.approx(-3.01, abs=0.05)


def test_the_bands_add_up_only_with_the_fine_term_and_a_learnt_gain():
    errors = {"noise": False, "gain_error": 0.2}
    assert error_uv(errors) < 3
    assert error_uv(errors | {"gain_calibration": False}) > 40
    assert error_uv(errors | {"fine_term": "off"}) > 200


def test_a_finer_booster_follows_a_high_impedance_better():
    coarse, fine, none = (
        error_uv({"noise": False} | settings, electrode={"resistance": 100e3, "temperature": 0})
        for settings in ({}, {"booster_bits": 18}, {"booster": False})
    )
    assert fine < 20 < coarse < 100 < 5000 < none


@pytest.mark.parametrize(
    ("settings", "least", "dropped"),
    [
        ({"whole_codes": True}, 1.1, 0),
        ({"checker_base": "last_sample"}, 1.8, 3),
        ({"remove_residue": False}, 1.3, 3.5),
        ({"chopper": False}, 2, 0),
    ],
    ids=str,
)
def test_a_printed_form_or_a_missing_part_costs_noise(settings, least, dropped):
    plain, changed = (record(chip(settings=each, seconds=0.2)) for each in ({}, settings))
    before, after = (
        band_noise_uv(r.microvolts, 20e3, (300, 10e3)).mean() for r in (plain, changed)
    )
    assert after > least * before
    assert changed.streams["dropped"].values.mean() >= dropped
    assert not plain.streams["dropped"].steps.any()


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"offset_shift": 23, "amplifier_offset": "10 mV"}, "offset calibration"),
        ({"amplifier_offset": "150 mV"}, "offset calibration"),
        ({"lms_step": "1/256", "lms_time": "30 ms"}, "gain calibration"),
        ({"lms_time": "1 ms"}, "gain calibration"),
        (
            {"schedule": "simultaneous", "dither": "unchopped", "amplifier_offset": "5.4 mV"},
            "gain calibration",
        ),
        ({"offset_calibration": False}, "gain calibration"),
        ({"gain_error": 0.4, "booster_error": 0.4, "lms_time": "2 ms"}, "booster calibration"),
    ],
    ids=str,
)
def test_a_calibration_that_does_not_converge_fails_by_name(settings, name):
    check = judged(chip(settings=settings, seconds=0.001))[1][name]
    assert not check.passed
    assert "did not converge" in check.detail


@pytest.mark.parametrize(
    "settings",
    [{"schedule": "simultaneous"}, {"dither": "unchopped"}, {"lms_step": "1/256", "lms_time": 0.4}],
    ids=str,
)
def test_each_repair_alone_lets_the_calibration_converge(settings):
    recording, checks, _ = judged(chip(settings=settings | {"gain_error": 0.1}, seconds=0.001))
    assert [check.passed for check in checks.values()] == [True] * 4
    assert recording.streams["gain_weight"].values[-1, 0] == pytest.approx(440, abs=2)


def test_a_failed_calibration_fails_the_run(cli):
    done = cli("run", "chopper16", "--target=model", "--seconds=0.01", "--set=lms_time=0.5ms")
    assert done.status == 1
    assert "FAIL  gain calibration" in done.stdout


@pytest.mark.parametrize(
    ("settings", "words", "stream"),
    [
        ({"feedback_gain": 4}, "offset filter is unstable", "accumulator"),
        ({"feedback_gain": 2, "gain_error": 0.35}, "offset filter is unstable", "accumulator"),
        ({"fine_term": "added"}, "offset filter cannot rest", "accumulator"),
        ({"offset_shift": 6}, "offset loop is unstable", "offset_code"),
        ({"feedback_gain": 2}, None, "accumulator"),
    ],
    ids=str,
)
def test_an_unstable_loop_runs_with_a_warning(settings, words, stream):
    early = stream == "offset_code"
    scenario = chip(*offsets([0.0102]), settings=settings, seconds=0.015, record_startup=early)
    recording, _, warnings = judged(scenario)
    values = recording.streams[stream].values[100:]
    if settings.get("fine_term"):
        assert words in warnings
        assert abs(values[:, 0].mean() / 1024 - 0.0102) > 50e-6 or np.ptp(values[:, 0]) > 0.1
    else:
        swing = np.ptp(values if early else values[:, 0])
        assert (words in warnings and swing > 1) if words else (not warnings and swing < 0.1)


@pytest.mark.parametrize("level_v", [0.45, -0.45, 0.004])
def test_the_filter_recovers_from_any_overload(level_v):
    keys = {"shape": "monophasic", "tail": 0, "count": 1, "frequency": 1}
    pulse = {"kind": "pulses", "amplitude": level_v, "width": 0.12, **keys}
    recording = record(
        chip(pulse, sine(2000, 1e-4), seconds=0.26, electrode={"preset": "pedot", "temperature": 0})
    )
    assert (recording.invalid is not None) == (abs(level_v) > 0.125)
    fit = fit_sine3(both_uv(recording)[-400:, 0], 20e3, 2000)
    assert (fit.amplitude_uv, fit.offset_uv) == pytest.approx((100, 0), abs=8)


def test_an_offset_beyond_the_lfp_stream_is_announced_and_the_range_can_grow():
    recording, _, warnings = judged(chip(*offsets([0.0, 0.3]), seconds=0.2))
    assert "Raise lfp_range" in warnings
    assert recording.invalid[-1].tolist() == [False, True, False, False]
    recording, _, warnings = judged(chip(*offsets([0.0, 0.3]), settings={"lfp_range": 0.5}))
    assert not warnings
    assert both_uv(recording)[:, 1] == pytest.approx(300e3, abs=30)


def test_the_calibration_is_marked_and_probes_agree_with_the_stream():
    recording = record(chip(*offsets([0.02]), record_startup=True))
    streams = recording.streams
    assert np.array_equal(recording.invalid, streams["task"].steps != 0)
    fine_steps = 256 * streams["coarse_code"].values + streams["fine_code"].values
    assert np.array_equal(fine_steps, streams["lfp"].steps)


def test_neither_blocks_nor_the_channel_count_show_in_the_samples():
    scenario = chip(sine(900, "1 mV"), seconds=0.01)
    with nefil.connect(scenario, "model") as device:
        pieces = [device.record(n / 20e3).steps for n in (1, 7, 192)]
    assert np.array_equal(np.vstack(pieces), record(scenario.replace(channels=16)).steps[:, :4])


def test_the_quick_figures_are_within_tolerance():
    assert [figure.name for figure in reproduce("chopper16", quick=True).misses] == []


@pytest.mark.slow
def test_every_figure_is_within_tolerance():
    assert [figure.name for figure in reproduce("chopper16").misses] == []
