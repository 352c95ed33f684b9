import numpy as np
import pytest

from nefil.measure import fit_sine3
from support.runs import electrode_uv, sigma512

TICK_RATE_HZ = 120e3


def replayed_uv(folder, samples_uv, rate_hz, seconds, **keys):
    np.save(folder / "in.npy", samples_uv)
    replay = {"kind": "replay", "file": folder / "in.npy", "rate": rate_hz, **keys}
    return electrode_uv(sigma512(replay, seconds=seconds, ideal=True))


@pytest.mark.parametrize("rate_hz", [1000, 2000, 20_000, 24_414.0625, 30_000, 44_100, 120_000])
def test_replay_is_flat_and_on_time_to_a_third_of_its_rate_with_low_images(tmp_path, rate_hz):
    cycles = np.linspace(0.01, 1 / 3, 12)
    tones = 1000 * np.sin(2 * np.pi * np.arange(600)[:, None] * cycles)
    voltage = replayed_uv(tmp_path, tones, rate_hz, 590 / rate_hz)
    skipped = round(10 / rate_hz * TICK_RATE_HZ)
    for row, hertz in zip(voltage[skipped:].T, cycles * rate_hz, strict=True):
        fit = fit_sine3(row, TICK_RATE_HZ, hertz)
        due_rad = 2 * np.pi * hertz * skipped / TICK_RATE_HZ
        assert abs(20 * np.log10(fit.amplitude_uv / 1000)) < 0.2
        assert abs(np.angle(np.exp(1j * (due_rad - fit.phase_rad)))) < 0.002
        assert 20 * np.log10(fit.residual_rms_uv / (1000 / np.sqrt(2))) < -55


def test_the_files_own_samples_come_through_from_time_zero_and_the_last_one_holds(tmp_path):
    samples_uv = np.random.default_rng(1).normal(0, 100, (100, 12))
    voltage = replayed_uv(tmp_path, samples_uv, 30_000, 0.01)
    np.testing.assert_allclose(voltage[:400:4], samples_uv, atol=0.05)
    np.testing.assert_allclose(voltage[440:] - samples_uv[-1], 0, atol=0.05)


def test_a_loop_starts_again_without_a_missing_sample(tmp_path):
    samples_uv = np.random.default_rng(1).normal(0, 100, (100, 12))
    voltage = replayed_uv(tmp_path, samples_uv, 30_000, 0.01, loop=True)
    np.testing.assert_allclose(voltage[::4], np.tile(samples_uv, (3, 1)), atol=0.05)
