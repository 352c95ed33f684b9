"""The plating DAC's sequences, and impedance."""

from collections import deque

import numpy as np
import pytest

import nefil
from nefil.scenario import program_of
from support.runs import record, sigma512, sine


def resistor(ohms, *signals, **keys):
    return sigma512(*signals, electrode={"resistance": ohms, "impedance": 0}, **keys)


def measured(scenario, *arguments, target="model", **keys):
    with nefil.connect(scenario, target) as device:
        return device.impedance(*arguments, **keys)


@pytest.mark.parametrize("ohms", [47e3, 330e3])
def test_the_firmwares_sines_read_a_resistor_on_sim(ohms):
    with nefil.connect(resistor(ohms), "sim") as device:
        for hertz in (250, 500, 1000):
            found = device.impedance(hertz, current="10 nA")
            print(ohms, hertz, found.magnitude_ohm.min(), found.magnitude_ohm.max())
            np.testing.assert_allclose(found.magnitude_ohm, ohms, rtol=0.02)
            assert np.abs(found.phase_deg).max() < 1


def test_every_sequence_and_the_calibration_are_bit_exact_on_sim():
    """The device compares every word with the model's."""
    offsets = [
        {"kind": "offset", "level": v, "channels": 2 + n} for n, v in enumerate((-0.2, 0.02))
    ]
    settings = {"offset_calibration": True, "offset_threshold": 0.05, "leakage": 0.05}
    settings |= {"sequence": "sine", "plating_current": "0.1 nA", "source": "0-1", "sink": 5}
    electrode = {"preset": "bare", "spread": 0.3, "open": 7, "shorted": 8}
    scenario = sigma512(sine(100, "1 mV"), *offsets, electrode=electrode, settings=settings)
    with nefil.connect(scenario, "sim") as device:
        parts = [device.record(0.005)]
        for seconds, change in (
            (0.025, {"sequence": "plate", "plating_current": "-200 nA", "source": "all"}),
            (0.002, {"sequence": "clean", "sweep_rate": "10 uA/s", "cic_bits": 20, "gain": 5}),
            (0.002, {"offset_calibration": False, "amplifier_bias": 3, "sequence": "off"}),
            (0.015, {"offset_calibration": True}),
        ):
            device.set(**change)
            parts.append(device.record(seconds))
        sites = [device._session.target.read("electrode_site", n) for n in range(12)]
        again = record(device.history)
    np.testing.assert_allclose(again.microvolts, np.vstack([p.microvolts for p in parts]), atol=2)
    changed = sites != program_of(scenario).registers["electrode_site"]
    assert np.flatnonzero(~changed).tolist() == [7, 8]


@pytest.mark.parametrize("preset", ["bare", "pedot"])
@pytest.mark.parametrize(
    ("hertz", "rate_hz"), [(300, 30e3), (1234.5, 30e3), (9e3, 30e3), (300, 5e3)]
)
def test_magnitude_and_phase_are_each_sites_own(preset, hertz, rate_hz):
    electrode = {"preset": preset, "spread": 0.3, "shorted": 4}
    scenario = sigma512(electrode=electrode, settings={"gain": 20, "sample_rate": rate_hz})
    found, electrodes = measured(scenario, hertz), program_of(scenario).electrodes
    wanted = electrodes.played_ohm(hertz) * electrodes.scales
    np.testing.assert_allclose(found.complex_ohm, wanted, rtol=0.02, atol=100)
    assert found.current_a[4] > found.current_a[0] or preset == "pedot"


def test_an_impedance_whose_signal_clipped_is_flagged_and_no_number():
    railed = {"kind": "offset", "level": "30 mV", "channels": 1}
    found = measured(sigma512(railed, electrode={"preset": "bare", "open": 3}))
    assert np.flatnonzero(found.clipped).tolist() == [1, 3]
    for values in (found.magnitude_ohm, found.phase_deg, found.error_ohm):
        np.testing.assert_array_equal(np.isnan(values), found.clipped)


def test_clipping_that_the_filter_hides_is_flagged_with_no_model_to_tell():
    with nefil.connect(resistor(100e3, settings={"aaf": 2}), "sim", check=False) as device:
        assert device.impedance(10e3, current="150 nA", channels=0).clipped.all()


@pytest.mark.parametrize(("aaf", "hertz"), [(20, 1e3), (3, 10e3)])
def test_a_sine_that_sets_off_the_calibration_is_flagged(aaf, hertz):
    scenario = resistor(100e3, settings={"offset_calibration": True, "aaf": aaf})
    for current in ("50 nA", "60 nA", "200 nA"):
        assert measured(scenario, hertz, current=current).clipped.all()
    np.testing.assert_allclose(measured(scenario, hertz).magnitude_ohm, 100e3, rtol=0.02)
    opened = scenario.replace(electrode={"preset": "bare", "open": 3})
    assert np.flatnonzero(measured(opened).clipped).tolist() == [3]


def test_a_measurement_can_be_repeated_and_leaves_the_settings_as_they_were():
    with nefil.connect(resistor(47e3), "model") as device:
        before = dict(device.scenario.settings)
        for _ in range(2):
            found = device.impedance("2 kHz", current=5e-9, channels=[7, 2])
            np.testing.assert_allclose(found.magnitude_ohm, 47e3, rtol=0.03)
        assert (found.channels.tolist(), device.scenario.settings) == ([7, 2], before)
        assert device.record().microvolts[100:].std() < 10


def test_pixels_source_sink_or_rest_from_the_change_for_as_long_as_was_asked():
    plate = {"sequence": "plate", "sequence_seconds": 0.01, "source": "0-1", "sink": 2}
    changes = [{"at": 0.02, "settings": plate}]
    got_uv = record(resistor(47e3, seconds=0.04, ideal=True, changes=changes)).microvolts[:, :4]
    np.testing.assert_allclose(got_uv[640:890].mean(axis=0), [470, 470, -470, 0], atol=2)
    assert np.abs(np.delete(got_uv, np.s_[590:940], axis=0)).max() < 2


def test_admittance_grows_with_the_charge_and_the_noise_falls():
    """A tenth of the paper's charge, and a twentieth."""
    with nefil.connect(sigma512(electrode={"preset": "bare"}), "model") as device:
        for seconds, source in ((0.45, "0-3"), (0.225, "4-7")):
            keys = {"plating_current": "100 nA", "sequence_seconds": seconds, "source": source}
            device.set(sequence="plate", **keys)
            device.record(0.5)
        deque(device.stream(8), maxlen=0)
        noise_uv = np.diff(device.record(0.1).microvolts[::10], axis=0).std(axis=0)
        found = device.impedance()
    wanted_s = 1 / 5.4e6 + (1 / 0.2e6 - 1 / 5.4e6) * np.repeat([0.1, 0.05, 0], 4)
    np.testing.assert_allclose(1 / found.magnitude_ohm, wanted_s, rtol=0.02)
    assert noise_uv[:4].mean() < 0.8 * noise_uv[8:].mean()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"plating_current": "1 uA"}, "plating_current: 1 uA is out of range. Give -200 nA to 200"),
        ({"sequence": "plate", "plating_current": "1 pA"}, "plating_current: .* the DAC's step"),
        ({"sequence": "clean", "sweep_high": "-40 nA"}, "sweep_high"),
        ({"sequence": "sine", "sample_rate": "2 kHz"}, "sine_frequency: .* 800 Hz or less"),
        ({"source": "0-12"}, "source: there is no channel 12"),
        ({"source": "0-3", "sink": 3}, "channel 3 cannot both"),
    ],
)
def test_a_bad_sequence_is_named(settings, said):
    with pytest.raises(nefil.InputError, match=said):
        resistor(47e3, settings=settings)


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"frequency": 0}, "frequency"),
        ({"frequency": "20 kHz"}, "frequency"),
        ({"current": "1 mA"}, "current"),
        ({"current": 0}, "current"),
        ({"channels": 12}, "channels"),
    ],
)
def test_a_bad_measurement_is_refused_and_no_time_passes(keys, said):
    with nefil.connect(resistor(47e3), "model") as device:
        with pytest.raises(nefil.InputError, match=said):
            device.impedance(**keys)
        assert device.record().first_sample == 0


def test_a_current_needs_an_electrode():
    with pytest.raises(nefil.InputError, match=r"\[electrode\]"):
        measured(sigma512())
