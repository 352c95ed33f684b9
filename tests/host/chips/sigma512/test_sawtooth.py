"""The offset calibration, its sawtooth, and the two ways to remove that."""

import numpy as np
import pytest

import nefil
from nefil.chips.sigma512 import remove_sawtooth, sawtooth
from nefil.measure import fit_sine3
from support.runs import record, sigma512, sine

RATE_HZ = 30e3


def calibrated(*signals, seconds, **settings):
    settings = {"offset_calibration": True, "leakage": "20 mV/s", **settings}
    return sigma512(*signals, seconds=seconds, settings=settings)


def resets(trace_uv):
    falls = np.abs(np.diff(trace_uv)) > 500
    return np.flatnonzero(falls[1:] & ~falls[:-1])


def test_an_offset_far_beyond_the_rails_is_gone_by_time_zero():
    offsets = [{"kind": "offset", "level": v, "channels": n} for n, v in enumerate((0.45, -0.45))]
    got_uv = record(calibrated(*offsets, seconds=0.01, leakage=0)).microvolts
    assert np.abs(got_uv[:, :2]).max() < 100


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate_hz", [30e3, 10e3])
def test_the_teeth_follow_the_threshold_and_the_leakage(sign, rate_hz):
    settings = {"gain": 20, "offset_threshold": 0.125, "leakage_spread": 0, "sample_rate": rate_hz}
    trace_uv = record(calibrated(seconds=0.7, leakage=sign * 0.02, **settings)).microvolts[:, 0]
    assert np.diff(resets(trace_uv)).max() / rate_hz == pytest.approx(6.25e-3 / 0.02, rel=0.02)
    assert np.percentile(sign * trace_uv, 99.5) == pytest.approx(6250, rel=0.02)


def test_the_slope_differs_between_channels_and_an_ideal_chip_has_none():
    scenario = calibrated(seconds=0.05).replace(channels=64)
    slopes = np.polyfit(np.arange(1500) / RATE_HZ, record(scenario).microvolts, 1)[0]
    assert np.log(slopes).std() == pytest.approx(0.2, abs=0.05)
    assert np.median(slopes) == pytest.approx(20e3 * 1.068, rel=0.1)
    assert np.ptp(record(scenario.replace(ideal=True)).microvolts) < 3


def teeth(length, height=5000.0, period=7001):
    """A sine, and that sine with a sawtooth that falls within three samples."""
    wanted = 300 * np.cos(2 * np.pi * 20 * np.arange(length) / length)
    tooth = np.interp(np.arange(length) % period, [0, period - 3, period], [0, height, 0])
    return wanted, tooth


@pytest.mark.parametrize(("sign", "slope"), [(1, "rising"), (-1, "falling"), (-1, "either")])
def test_either_slope_is_removed_from_a_users_array(sign, slope):
    wanted, tooth = teeth(60_000)
    got = remove_sawtooth(wanted + sign * tooth, 3000, guard=2, slope=slope)
    assert np.abs(got - wanted).max() < 15


def test_the_other_slope_is_left_alone():
    wanted, tooth = teeth(60_000)
    assert np.ptp(remove_sawtooth(wanted - tooth, 3000, slope="rising")) > 4000


def test_blocks_do_not_show_and_each_channel_has_its_own_slope(monkeypatch, tmp_path):
    wanted, tooth = teeth(30_000)
    samples = np.rint(wanted[:, None] + np.outer(tooth, [1, -1.3, 0])).astype(np.int16)
    whole = remove_sawtooth(samples, 3000, guard=2)
    assert np.abs(whole - wanted[:, None]).max() < 25
    monkeypatch.setattr(sawtooth, "_BLOCK_VALUES", 3 * 139)
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", float, samples.shape)
    np.testing.assert_array_equal(remove_sawtooth(samples, 3000, guard=2, out=out), whole)


@pytest.mark.parametrize(
    ("samples", "keys", "said"),
    [
        ([], {}, "shape"),
        (["a"], {}, "real numbers"),
        ([[1.0], [1.0, 2.0]], {}, "samples"),
        (np.zeros((2, 2, 2)), {}, "shape"),
        ([0, 1, np.nan], {}, "sample 2 of channel 0"),
        ([0, 1], {"level": -1}, "level"),
        ([0, 1], {"level": np.nan}, "level"),
        ([0, 1], {"delay": 0}, "delay"),
        ([0, 1], {"slope": "up"}, "rising, falling or either"),
        ([0, 1], {"out": np.zeros(3)}, "out"),
    ],
)
def test_a_bad_array_or_argument_is_named(samples, keys, said):
    with pytest.raises(nefil.InputError, match=said):
        remove_sawtooth(samples, **{"level": 1, **keys})


@pytest.mark.parametrize(
    "settings", [{}, {"leakage": "-20 mV/s"}, {"gain": 5, "offset_threshold": 0.05}, {"aaf": 2}]
)
def test_the_decoder_removes_it_and_marks_the_resets(settings):
    scenario = calibrated(sine(40, "300 uV"), seconds=1.2, sawtooth_removal=True, **settings)
    recording = record(scenario)
    fits = [fit_sine3(each, RATE_HZ, 40) for each in recording.microvolts[6000:].T]
    # What the sine does within a down-phase is lost, and a slow filter makes those long.
    assert max(fit.residual_rms_uv for fit in fits) < (200 if "aaf" in settings else 70)
    raw_uv = record(scenario.replace(settings={"sawtooth_removal": False})).microvolts
    assert raw_uv.std(axis=0).min() > 1000
    steepest = np.abs(np.diff(raw_uv, axis=0)).argmax(axis=0)
    assert recording.invalid[steepest + 1, range(12)].all()
    assert recording.invalid.mean() < 0.03


@pytest.mark.parametrize("leakage", [0.02, -0.02])
def test_a_recording_is_restored_with_the_functions_defaults(leakage):
    raw_uv = record(calibrated(sine(10, "500 uV"), seconds=1.5, leakage=leakage)).microvolts
    for cleaned_uv in remove_sawtooth(raw_uv, 3000).T:
        fit = fit_sine3(cleaned_uv, RATE_HZ, 10)
        assert fit.amplitude_uv == pytest.approx(534, rel=0.02)
        assert 1 - fit.residual_rms_uv**2 / cleaned_uv.var() > 0.96


def test_the_decoders_blocks_do_not_show():
    scenario = calibrated(sine(40, "300 uV"), seconds=0.3, sawtooth_removal=True, leakage=0.05)
    with nefil.connect(scenario, "model") as device:
        parts = [device.record(n / RATE_HZ).steps for n in (1, 2, 3, *[97] * 92, 70)]
    np.testing.assert_array_equal(np.concatenate(parts), record(scenario).steps)
