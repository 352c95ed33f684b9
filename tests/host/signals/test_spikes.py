"""Spikes, found in the stimulus's samples with no help from the truth."""

import numpy as np
import probeinterface
import pytest
from scipy import stats
from scipy.signal import find_peaks

from nefil.scenario import program_of
from nefil.signals.waveforms import load_waveforms
from support.preparation import TICK_HZ, signal, stimulus_blocks, stimulus_uv
from support.runs import sigma512


def troughs(seconds, *more, **keys):
    """Each of four lone units' trough times in seconds, and sizes in µV."""
    units = [signal("spikes", units=1, channels=str(n), **keys) for n in range(4)]
    scenario = sigma512(*units, *more, channels=4)
    zero = program_of(scenario).zero_tick
    blocks = stimulus_blocks(scenario, zero + round(seconds * TICK_HZ))
    samples_uv = np.concatenate([block.astype(np.float32) for block in blocks])[zero:]
    found = [find_peaks(-each, height=20) for each in samples_uv.T]
    return [ticks / TICK_HZ for ticks, _ in found], np.hstack([f["peak_heights"] for _, f in found])


def intervals_s(trains):
    return np.hstack([np.diff(train) for train in trains])


def test_firing_is_poisson_after_the_refractory_period_and_sizes_spread():
    trains, sizes_uv = troughs(20, rate=100, refractory="3 ms", amplitude_spread=0.15)
    waits_s = intervals_s(trains)
    fit = stats.kstest(waits_s, stats.expon(0.003, 0.007).cdf)
    assert waits_s.min() == pytest.approx(0.003, abs=2 / TICK_HZ)
    assert 1 / waits_s.mean() == pytest.approx(100, rel=0.025)
    assert fit.pvalue > 0.01
    assert (sizes_uv.mean(), sizes_uv.std()) == pytest.approx((100, 15), abs=0.6)
    assert np.bincount(np.rint(np.hstack(trains) * TICK_HZ).astype(int) % 4).min() > 1800


def test_bursts_bunch_the_spikes_and_keep_the_rate():
    waits_s = intervals_s(troughs(20, rate=40, burst=0.4)[0])
    slow_s = (1 / 40 - 0.002 - 0.4 * 0.002) / 0.6
    fast, slow = stats.expon(0.002, 0.002), stats.expon(0.002, slow_s)
    assert stats.kstest(waits_s, lambda t: 0.4 * fast.cdf(t) + 0.6 * slow.cdf(t)).pvalue > 0.01
    assert 1 / waits_s.mean() == pytest.approx(40, rel=0.07)


def test_trials_raise_the_firing_on_their_channels_after_the_latency():
    keys = {"frequency": 5, "start": 0, "latency": 0.05, "duration": 0.1, "amplitude": 0}
    trains, _ = troughs(20, signal("trials", channels="0-2", rate_gain=4, **keys), rate=30)

    def rates_hz(train):
        during = np.sum(np.abs(train % 0.2 - 0.1) < 0.05)
        return np.array([during, len(train) - during]) / 10

    assert rates_hz(np.hstack(trains[:3])) / 3 == pytest.approx([120, 30], rel=0.1)
    assert rates_hz(trains[3]) == pytest.approx([30, 30], rel=0.17)


def test_spikes_fall_between_ticks_too():
    lone = signal("spikes", units=1, rate=200, amplitude="1 mV", amplitude_spread=0)
    samples_uv = stimulus_uv(sigma512(lone, channels=1, seconds=1))[:, 0]
    flanks_uv = samples_uv[find_peaks(-samples_uv, height=500)[0] - 12]
    assert len(np.unique(flanks_uv)) == 8


def test_a_unit_fades_with_distance_on_the_users_probe(tmp_path):
    probe = probeinterface.generate_linear_probe(12, ypitch=15)
    probe.set_device_channel_indices(np.random.default_rng(0).permutation(12))
    probeinterface.write_probeinterface(tmp_path / "probe.json", probe)
    unit = signal("spikes", units=1, rate=100, amplitude="1 mV", amplitude_spread=0, reach="40 um")
    scenario = sigma512(unit, probe=tmp_path / "probe.json", seconds=0.1)

    x_um, y_um, z_um = program_of(scenario).population.units[0].place_um
    law = (1 + (x_um**2 + (15 * np.arange(12) - y_um) ** 2 + z_um**2) / 40**2) ** -1.5
    peaks = -stimulus_uv(scenario).min(axis=0)[probe.device_channel_indices] / 1000
    np.testing.assert_allclose(peaks, law / law.max(), atol=0.04)
    assert np.count_nonzero(peaks) > 6


def test_the_users_waveform_is_played_at_its_rate(tmp_path):
    def shape(time_ms):
        return (time_ms - 0.7) * np.exp(-(((time_ms - 0.8) / 0.2) ** 2))

    np.save(tmp_path / "w.npy", -7 * shape(np.arange(40) / 25))
    keys = {"waveforms": tmp_path / "w.npy", "waveform_rate": "25 kHz", "amplitude_spread": 0}
    scenario = sigma512(signal("spikes", units=1, rate=50, **keys), channels=1, seconds=0.2)
    samples_uv = stimulus_uv(scenario)[:, 0]
    trough = find_peaks(-samples_uv, height=90)[0][1]
    wanted = shape(0.9 + np.arange(-100, 80) / 120)
    np.testing.assert_allclose(
        samples_uv[trough - 100 :][:180], -100 * wanted / wanted.max(), atol=3
    )


@pytest.mark.parametrize(
    "saved",
    [
        np.asfortranarray,
        lambda rows: rows.astype(">f4"),
        lambda rows: rows.astype(np.float16),
        lambda rows: np.rint(rows * 32768).astype(np.int16),
        lambda rows: np.stack([rows[::-1] / 3, rows, 0 * rows], axis=2),
    ],
    ids=["fortran", "big-endian", "float16", "int16", "templates"],
)
def test_waveforms_read_the_same_however_they_were_saved(tmp_path, saved):
    rows = -(np.hanning(41) ** [[1], [4]])
    np.save(tmp_path / "w.npy", saved(rows))
    loaded = [each.at(np.arange(1, 42) / 30e3) for each in load_waveforms(tmp_path / "w.npy", 30e3)]
    np.testing.assert_allclose(loaded / np.abs(loaded).max(), rows, atol=1e-3)
