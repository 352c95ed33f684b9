"""On the model, against the data sheets and theory."""

import numpy as np
import pytest

import nefil
from nefil.chips.rhd2000.bandwidth import LOWER_DACS, UPPER_DACS, dacs
from nefil.reproduce import reproduce
from nefil_gateware.chips.rhd2000 import tables
from support.runs import record, sine


def rhd(*signals, chip="rhd2132", seconds=0.01, channels=4, electrode=None, **settings):
    keys = {"electrode": electrode} if electrode else {}
    return nefil.Scenario(
        chip, signals=signals, seconds=seconds, channels=channels, settings=settings, **keys
    )


def test_the_resistors_laws_give_the_corners_in_real_files_headers():
    first, second, third, fourth = UPPER_DACS[7500]
    upper_hz = np.sqrt(tables.rh1_hz(first, second) * tables.rh2_hz(third, fourth))
    fine, coarse = LOWER_DACS[0.1]
    assert upper_hz == pytest.approx(7603.8, abs=0.05)
    assert tables.rl_hz(fine, coarse % 64, coarse // 64) == pytest.approx(0.09453, abs=1e-5)


def test_a_corner_that_the_data_sheet_lacks_gets_the_nearest_resistors():
    chosen = dacs(4000, 40)
    assert tables.rh1_hz(*chosen[:2]) == pytest.approx(4000, rel=0.015)
    assert tables.rl_hz(*chosen[4:], 0) == pytest.approx(40, rel=0.03)


@pytest.mark.parametrize(
    "settings",
    [
        {"upper_cutoff": 20e3, "lower_cutoff": 500, "twos_complement": True},
        {"upper_cutoff": 100, "lower_cutoff": 0.1, "settle_scans": 660},
        {"sample_rate": 2e3, "upper_cutoff": 500, "dsp": True, "dsp_cutoff": 4},
        {"sample_rate": 1e3},
        {
            "off_chip": True,
            "off_chip_upper": 1500,
            "off_chip_lower": 70,
            "dsp": True,
            "dsp_cutoff": 0,
        },
    ],
    ids=str,
)
@pytest.mark.parametrize("ideal", [False, True])
def test_tones_and_noise_agree_with_theory(settings, ideal, tmp_path):
    rate_hz = settings.get("sample_rate", 30e3)
    tones = sine(rate_hz / 331, "1 mV", frequency_step=rate_hz / 11.3, channels="0-5")
    scenario = rhd(tones, seconds=9000 / rate_hz, channels=7, **settings).replace(ideal=ideal)
    result = nefil.run(scenario, "model", tmp_path / "run")
    assert [check for check in result.checks if not check.passed] == []
    assert {"tone amplitude", "noise floor"} <= {check.name for check in result.checks}


def test_a_low_pass_that_has_not_settled_is_warned_of_and_fails_nothing(tmp_path):
    result = nefil.run(
        rhd(sine(90, "1 mV"), seconds=0.2, upper_cutoff=100), "model", tmp_path / "run"
    )
    assert result.passed
    assert any("`settle_scans` 660" in each for each in result.warnings)


def test_the_format_changes_the_words_and_not_the_samples():
    plain, twos, absolute = (
        record(rhd(sine(900, "8 mV"), **settings)).steps.astype(int)
        for settings in ({}, {"twos_complement": True}, {"absolute": True})
    )
    assert (plain.min(), plain.max()) == (-32768, 32767)
    np.testing.assert_array_equal(twos, plain)
    np.testing.assert_array_equal(absolute, np.minimum(np.abs(plain), 32767))


def test_a_dsp_cutoff_of_zero_gives_differences_that_saturate():
    plain, filtered = (
        record(rhd(sine(11e3, "7 mV"), upper_cutoff=20e3, **settings)).steps.astype(int)
        for settings in ({}, {"dsp": True, "dsp_cutoff": 0})
    )
    np.testing.assert_array_equal(filtered[1:], np.diff(plain, axis=0).clip(-32768, 32767))
    assert filtered.max() == 32767


@pytest.mark.parametrize("order", ["datasheet", "rhx"])
def test_unpowered_amplifiers_of_every_chip_rest_at_their_baseline(order):
    scenario = rhd(
        sine(900, "1 mV"), chip="rhd2164", channels=128, unpowered="2,33", power_order=order
    )
    assert np.flatnonzero(~record(scenario).steps.any(axis=0)).tolist() == [2, 33, 66, 97]


def test_fast_settle_ends_an_overload_that_would_last():
    step = [{"kind": "offset", "level": "50 mV"}]
    with nefil.connect(rhd(), "model") as device:
        device.set(signals=step)
        assert device.record(0.02).steps[-1].min() == 32767
        device.set(fast_settle=True)
        device.record(0.001)
        device.set(fast_settle=False)
        assert np.abs(device.record(0.01).microvolts).max() < 130


def test_a_channels_samples_depend_on_neither_the_channels_nor_the_blocks():
    tones = sine(700, "300 uV", frequency_step=13)
    many = record(rhd(tones, channels=100, seconds=0.03, dsp=True)).steps
    with nefil.connect(rhd(tones, channels=33, dsp=True), "model") as device:
        parts = [device.record(samples / 30e3).steps for samples in (1, 118, 2, 779)]
    np.testing.assert_array_equal(np.concatenate(parts), many[:, :33])


def test_the_impedance_check_finds_open_and_shorted_sites():
    electrode = {"preset": "pedot", "open": "35", "shorted": "1"}
    with nefil.connect(rhd(channels=40, electrode=electrode), "model") as device:
        found = device.impedance(channels=[0, 1, 35])
        assert not device.scenario.settings["impedance_check"]
    site = 20e3 + 0.193e6 / 1j**0.8
    wanted = np.abs([1 / (1 / ohms + 2j * np.pi * 1e3 * 12e-12) for ohms in (site, 30 * site)])
    assert found.magnitude_ohm[[0, 2]] == pytest.approx(wanted, rel=0.03)
    assert found.magnitude_ohm[1] < 100


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"unpowered": "32"}, "unpowered"),
        ({"impedance_channel": 32}, "0 to 31"),
        ({"impedance_check": True, "impedance_frequency": 50}, "250 Hz to 7.5 kHz"),
        ({"impedance_check": True, "impedance_current": "50 nA"}, "38 nA"),
    ],
)
def test_what_the_chip_cannot_do_is_refused(settings, words):
    with pytest.raises(nefil.InputError, match=words):
        rhd(**settings)


@pytest.mark.slow
@pytest.mark.parametrize("chip", ["rhd2132", "rhd2164"])
def test_every_figure_is_within_its_tolerance(chip):
    assert reproduce(chip, "model").passed
