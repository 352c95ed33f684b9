"""The kinds that have a formula, sample by sample against it."""

import numpy as np
import pytest
from scipy.signal import chirp

from nefil.measure import fit_sine3
from support.preparation import TICK_HZ, signal, stimulus_uv
from support.runs import sigma512, sine


def played(*signals, **keys):
    """Times in seconds, and µV."""
    samples_uv = stimulus_uv(sigma512(*signals, **keys))
    return np.arange(len(samples_uv)) / TICK_HZ, samples_uv


def test_tones_add_up_and_step_from_channel_to_channel():
    time_s, seen_uv = played(
        sine(700, "1 mV", frequency_step=50), sine(90, "2 mV", phase="10 deg", phase_step="30 deg")
    )
    turns, channel = 2 * np.pi * time_s[:, None], np.arange(12)
    first, second = (700 + 50 * channel) * turns, 90 * turns + np.radians(10 + 30 * channel)
    np.testing.assert_allclose(seen_uv, 1000 * np.sin(first) + 2000 * np.sin(second), atol=0.1)


def test_a_coherent_tone_fills_one_odd_bin():
    _, seen_uv = played(sine(1000, "10 mV", coherent=1024), seconds=1024 / 30e3)
    spectrum = np.abs(np.fft.rfft(seen_uv[::4, 0]))
    assert spectrum.argmax() == 35
    assert np.sort(spectrum)[-2] < 1e-4 * spectrum.max()


@pytest.mark.parametrize("sweep", ["linear", "log"])
def test_a_chirp_keeps_its_phase_through_a_sweep(sweep):
    keys = {"start_frequency": 20, "end_frequency": 10e3, "duration": 0.5, "start": 0.01}
    time_s, seen_uv = played(
        signal("chirp", amplitude="1 mV", sweep=sweep, count=1, **keys), seconds=0.52, channels=1
    )
    into_s = time_s - 0.01
    wanted_uv = 1000 * chirp(into_s, 20, 0.5, 10e3, sweep, -90) * (into_s >= 0) * (into_s < 0.5)
    errors_uv = np.delete(np.abs(seen_uv[:, 0] - wanted_uv), round(0.51 * TICK_HZ))
    assert errors_uv.max() < 5


def test_a_microvolt_rides_on_pulses_of_150_millivolts():
    pulses = signal(
        "pulses", amplitude="150 mV", frequency=100, gap="50 us", start="1 ms", count=2, tail=0.1
    )
    time_s, alone_uv = played(pulses, seconds=0.04, channels=1)
    ticks = np.arange(len(time_s)) - 120
    age = np.where(ticks < 1200, ticks, ticks - 1200)
    tail = -0.1 * np.exp(-(age.clip(0) - 54) / 120)
    wanted_uv = 150e3 * np.select([age < 0, age < 24, age < 30, age < 54], [0, 1, 0, -1], tail)
    np.testing.assert_allclose(alone_uv[:, 0], wanted_uv, atol=15)

    _, both_uv = played(pulses, sine(1000, "1 uV"), seconds=0.04, channels=1)
    np.testing.assert_allclose((both_uv - alone_uv)[:, 0], np.sin(2e3 * np.pi * time_s), atol=0.006)


def test_mains_has_its_harmonics():
    mains = signal("mains", frequency=60, amplitude="1 mV", harmonics=[0.3, 0, 0.1], phase=1)
    time_s, seen_uv = played(mains, seconds=0.1)
    angle = 2 * np.pi * 60 * time_s + 1
    wanted_uv = 1000 * (np.sin(angle) + 0.3 * np.sin(2 * angle) + 0.1 * np.sin(4 * angle))
    np.testing.assert_allclose(seen_uv[:, 7], wanted_uv, atol=0.2)


def test_the_default_harmonics_stop_short_of_half_the_rate():
    kept = [sigma512(signal("mains", frequency=f)).signals[0]["harmonics"] for f in (50, 3e3, 9e3)]
    assert kept == [(0, 0.2, 0, 0.1), (0, 0.2, 0), ()]


@pytest.mark.parametrize("kind", [signal("mains", mode="common", harmonics=[]), signal("ripple")])
def test_common_mode_and_ripple_leak_in_by_the_rejection_unless_ideal(kind):
    kind = kind | {"amplitude": "100 mV", "rejection": 40, "frequency": 100}
    peaks_uv = np.abs(played(kind, channels=512)[1]).max(axis=0)
    assert np.sqrt(np.mean(peaks_uv**2)) == pytest.approx(1000, rel=0.1)
    assert not played(kind, ideal=True)[1].any()


def test_ripple_is_a_sawtooth():
    seen_uv = played(signal("ripple", amplitude="0.1 V", rejection=20), seconds=0.1)[1][:, 0]
    sizes = np.array([fit_sine3(seen_uv, TICK_HZ, 100 * n).amplitude_uv for n in (1, 2, 3)])
    assert sizes / sizes[0] == pytest.approx([1, 1 / 2, 1 / 3], rel=0.1)


@pytest.mark.parametrize(
    ("kind", "from_s"), [(signal("motion", spread=0), 0.02), (signal("trials"), 0.03)]
)
def test_a_slow_swing_has_its_peak_its_place_and_its_period(kind, from_s):
    keys = {"amplitude": "-2 mV", "frequency": 10, "duration": 0.05, "start": 0.02, "channels": "1"}
    time_s, seen_uv = played(kind | keys, seconds=0.2, channels=2)
    once_uv, again_uv = np.split(seen_uv[:, 1], 2)
    assert once_uv.min() == pytest.approx(-2000, rel=1e-3)
    assert time_s[np.flatnonzero(once_uv)[[0, -1]]] == pytest.approx(
        [from_s, from_s + 0.05], abs=5e-4
    )
    assert np.abs(np.diff(once_uv)).max() < 5
    np.testing.assert_allclose(again_uv, once_uv, atol=0.1)
    assert not seen_uv[:, 0].any()


def test_offsets_spread_and_drift():
    offset = signal("offset", level="5 mV", spread="2 mV", drift="1 mV/s", drift_spread="3 mV/s")
    time_s, seen_uv = played(offset, channels=512)
    slopes, levels_uv = np.polyfit(time_s, seen_uv, 1)
    assert (levels_uv.mean(), levels_uv.std()) == pytest.approx((5000, 2000), abs=250)
    assert (slopes.mean(), slopes.std()) == pytest.approx((1000, 3000), abs=400)
    np.testing.assert_allclose(seen_uv, levels_uv + np.outer(time_s, slopes), atol=0.005)


def test_a_rhythm_travels_along_the_probe():
    lfp = signal(
        "lfp", rms=0, rhythms=[8, 40], rhythm_amplitudes=[2e-4, 5e-5], rhythm_phase_step=0.1
    )
    time_s, seen_uv = played(lfp, seconds=0.1)
    turns = 2 * np.pi * time_s
    wanted_uv = 200 * np.sin(8 * turns + 0.5) + 50 * np.sin(40 * turns + 0.5)
    np.testing.assert_allclose(seen_uv[:, 5], wanted_uv, atol=0.02)
