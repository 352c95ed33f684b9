"""The two wires, the clock, and more than one module."""

import numpy as np
import pytest

import nefil
from nefil.measure import band_noise_uv, fit_sine3
from support.runs import busy, record, sigma512, sine

FIFTH = np.s_[5 * 512 : 6 * 512]
TONES = [sine(700, "300 uV", frequency_step=1, phase_step="7 deg")]


def test_one_module_is_the_default():
    assert nefil.Scenario("sigma512").channels == 512


@pytest.mark.parametrize("target", ["model", pytest.param("sim", marks=pytest.mark.slow)])
def test_a_gain_written_to_module_5_of_8_changes_it_alone(target):
    """On sim the device also holds every word of these 10 ms to the model."""
    scenario = sigma512(*TONES, channels=4096, seconds=0.01, record_startup=True)
    with nefil.connect(scenario, target) as device:
        before = device.record(0.005)
        device.set(module={5: {"gain": 100}})
        steps = np.vstack([before.steps, device.record(0.005).steps])
        assert [module["gain"] for module in device.read_back()] == [50] * 5 + [100, 50, 50]
        assert device.counters().get("lanes_locked") == (0xFFFF if target == "sim" else None)
    plain = record(scenario).steps
    assert np.flatnonzero((steps != plain).any(axis=0)).tolist() == list(range(2560, 3072))
    np.testing.assert_array_equal(steps[:150], plain[:150])
    ratios = steps[200:, FIFTH].std(axis=0) / plain[200:, FIFTH].std(axis=0)
    np.testing.assert_allclose(ratios, 0.85 / 1.068, rtol=0.02)


def test_a_modules_settings_do_not_depend_on_the_others_and_are_kept_key_by_key():
    own = {"aaf": 5, "amplifier_bias": 4, "offset_calibration": True}
    scenario = sigma512(*TONES, channels=515, seconds=0.005)
    with nefil.connect(scenario.replace(settings={"module": {0: {"gain": 10}}}), "model") as device:
        device.set(module={1: own})
        device.set(module={0: {"gain": None}})
        assert device.scenario.settings["module"] == {"1": own}
        assert nefil.Scenario.from_tables(device.history.to_tables()) == device.history
    mixed = record(scenario.replace(settings={"module": {1: own}})).steps
    np.testing.assert_array_equal(mixed[:, :512], record(scenario).steps[:, :512])
    np.testing.assert_array_equal(
        mixed[:, 512:], record(scenario.replace(settings=own)).steps[:, 512:]
    )


def test_samples_beyond_the_recordings_range_are_marked():
    settings = {"module": {0: {"gain": 5}}}
    recording = record(sigma512(sine(100, "20 mV", channels=3), settings=settings))
    assert np.flatnonzero(recording.invalid.any(axis=0)).tolist() == [3]


def test_settings_read_back_over_the_wires():
    wanted = {"gain": 200, "aaf": 63, "amplifier_bias": 31, "converter_bias": 1}
    wanted |= {"offset_calibration": True, "offset_threshold": 0.125}
    with nefil.connect(busy(settings={"sample_rate": "10 kHz"}), "sim") as device:
        assert device.read_back()[0]["gain"] == 50
        device.set(**wanted)
        device.record(0.005)
        assert device.read_back() == [{**wanted, "sample_rate": 10e3}]


@pytest.mark.parametrize(
    ("target", "channels", "module"),
    [("model", 4096, 5), ("sim", 12, 0), pytest.param("sim", 4096, 5, marks=pytest.mark.slow)],
)
def test_a_module_that_does_not_answer_the_token_is_named(target, channels, module):
    scenario = sigma512(channels=channels, settings={"unplugged": module})
    with pytest.raises(nefil.DeviceError, match=f"module {module} does not answer the token"):
        nefil.connect(scenario, target, check=False)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"channels": 4097}, "4096"),
        ({"channels": 4096, "settings": {"module": {8: {"gain": 5}}}}, "there is no module 8"),
        ({"settings": {"module": 9}}, "8 modules at most"),
        ({"settings": {"module": {1: {"gain": 5}}}}, "512 channels do not reach module 1"),
        ({"settings": {"module": {0: {"gain": 7}}}}, "module: 0: gain: 7"),
        ({"settings": {"module": {0: {"sample_rate": 1e4}}}}, "unknown setting of a module"),
        ({"settings": {"unplugged": 2}}, "do not reach module 2"),
        ({"settings": {"sample_rate": "20 kHz"}}, "nearest is 15 kHz"),
        ({"changes": [{"at": 0.1, "settings": {"sample_rate": 1e4}}]}, "cannot change"),
    ],
)
def test_a_bad_module_or_clock_is_named(keys, said):
    with pytest.raises(nefil.InputError, match=said):
        nefil.Scenario("sigma512", **keys)


@pytest.mark.parametrize("rate_hz", [15e3, 30e3 / 7, 1e3])
def test_a_slower_clock_keeps_the_signals_size_and_the_noises_density(rate_hz, tmp_path):
    hertz = rate_hz / 13
    tone = sine(hertz, "1 mV", channels=0)
    scenario = sigma512(tone, seconds=6000 / rate_hz, settings={"sample_rate": rate_hz})
    recording = record(scenario)
    assert (recording.rate_hz, len(recording)) == (pytest.approx(rate_hz), 6000)
    fit = fit_sine3(recording.microvolts[:, 0], rate_hz, hertz)
    assert fit.amplitude_uv == pytest.approx(1068 / np.hypot(1, hertz / 5800), rel=0.01)
    noise_uv = band_noise_uv(recording.microvolts[:, 1:], rate_hz, (100, 380)).mean()
    assert noise_uv == pytest.approx(1.068 * 65.3e-3 * np.sqrt(280 + 132 * np.log(3.8)), rel=0.1)
    result = nefil.run(scenario, "model", tmp_path / "run")
    assert result.passed
    assert {"tone amplitude", "noise floor"} <= {c["name"] for c in result.to_dict()["checks"]}


@pytest.mark.slow
def test_two_modules_with_their_own_loops_and_currents_are_bit_exact_on_sim():
    own = {"gain": 20, "aaf": 9, "amplifier_bias": 5, "offset_threshold": "100 mV"}
    settings = {"offset_calibration": True, "module": {"1": own}}
    settings |= {"sequence": "sine", "plating_current": "1 nA", "source": "510-513", "sink": 515}
    offsets = {"kind": "offset", "spread": "10 mV"}
    scenario = sigma512(offsets, channels=524, seconds=0.003, settings=settings, electrode={})
    np.testing.assert_array_equal(record(scenario, "sim").steps, record(scenario).steps)
