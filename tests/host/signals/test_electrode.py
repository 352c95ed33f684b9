"""The electrode, measured from samples against the Randles circuit."""

import re

import numpy as np
import pytest

import nefil
from nefil.measure import fit_sine3
from nefil.signals.electrode import PRESETS
from support.preparation import TICK_HZ, band_means, signal, stimulus_uv
from support.runs import sigma512, sine

LEAKY = {"resistance": 5e3, "impedance": 300e3, "alpha": 0.5, "transfer_resistance": 2e6}
CAPACITOR = {"resistance": 10e3, "impedance": 100e3, "alpha": 1.0}
CIRCUITS = pytest.mark.parametrize(
    "circuit", [*PRESETS.values(), LEAKY, CAPACITOR], ids=[*PRESETS, "leaky", "capacitor"]
)


def randles_ohm(hertz, resistance, impedance, alpha=1, transfer_resistance=10e9):
    admittance = (2j * np.pi * hertz) ** alpha / (2e3 * np.pi) ** alpha / max(impedance, 1e-9)
    return resistance + 1 / (admittance + 1 / transfer_resistance)


def raised_uv(electrode, hertz, amperes, **keys):
    current = signal("current", frequency=hertz, amplitude=amperes)
    scenario = sigma512(current, electrode=electrode, seconds=6 / hertz + 0.01, **keys)
    settled_uv = stimulus_uv(scenario)[round(3 / hertz * TICK_HZ) :]
    return np.array([fit_sine3(each, TICK_HZ, hertz).amplitude_uv for each in settled_uv.T])


@CIRCUITS
def test_a_current_finds_the_impedance_within_five_percent(circuit):
    hertz = np.geomspace(10, 10e3, 10)
    ohms = np.abs(randles_ohm(hertz, **circuit))
    amperes = np.minimum(0.1 / ohms, 20e-9)
    measured = [
        raised_uv(circuit, f, a, ideal=True, channels=1)[0] * 1e-6 / a
        for f, a in zip(hertz, amperes, strict=True)
    ]
    np.testing.assert_allclose(measured, ohms, rtol=0.05)


@CIRCUITS
def test_thermal_noise_follows_the_real_part_within_ten_percent(circuit):
    samples_uv = stimulus_uv(sigma512(electrode=circuit, channels=12, seconds=3))
    ratios = band_means(
        samples_uv,
        1 << 16,
        np.geomspace(10, 10e3, 10),
        lambda f: 4 * 1.380649e-23 * 310 * randles_ohm(f, **circuit).real * 1e12,
    )
    np.testing.assert_allclose(ratios, 1, atol=0.1)


def test_a_run_warns_of_a_circuit_that_the_fixed_poles_cannot_follow(tmp_path):
    circuit = {"resistance": 0, "impedance": 200e3, "alpha": 1, "transfer_resistance": 300e3}
    [warning, *_] = nefil.run(sigma512(electrode=circuit), "model", tmp_path).warnings
    percent, hertz = map(int, re.search(r"(\d+)% off its circuit's at (\d+) Hz", warning).groups())
    ohms = raised_uv(circuit, hertz, 10e-9, ideal=True)[0] * 100
    assert abs(ohms / abs(randles_ohm(hertz, **circuit)) - 1) * 100 == pytest.approx(percent, abs=1)


def test_sites_spread_log_normally_unless_ideal():
    electrode = {"preset": "resistor", "spread": 0.3}
    logs = np.log(raised_uv(electrode, 1e3, 20e-9, channels=256) / 940)
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.3), abs=0.05)
    assert raised_uv(electrode, 1e3, 20e-9, ideal=True) == pytest.approx(940, rel=0.005)


def test_open_and_shorted_sites_lose_the_signal_and_show_it_in_their_impedance():
    electrode = {"preset": "resistor", "open": "1", "shorted": "2"}
    seen_uv = stimulus_uv(sigma512(sine(500, "1 mV"), electrode=electrode, ideal=True))
    assert np.abs(seen_uv[:, :4]).max(axis=0) == pytest.approx([1000, 0, 0, 1000], abs=0.1)
    raised = raised_uv(electrode, 1e3, 20e-9, ideal=True)
    assert raised[:3] == pytest.approx([940, 30 * 940, 0], rel=0.005)
