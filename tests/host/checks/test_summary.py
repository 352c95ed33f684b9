"""What the summary keeps of a stream."""

import tracemalloc

import numpy as np
import pytest

from host.checks.synthetic import RATE_HZ, STEP_UV, record, summarise
from nefil.checks import ExpectedTone, Summary
from nefil.checks.levels import _by_numpy


@pytest.mark.parametrize("without_numba", [False, True])
def test_levels_are_those_of_the_valid_samples(monkeypatch, without_numba):
    if without_numba:
        monkeypatch.setattr("nefil.checks.levels._fastest", lambda: _by_numpy)
    samples = record(5, 0.3) + np.int16(25_000)
    valid = np.arange(len(samples)) % 3000 > 400
    samples[~valid] = 0
    levels = summarise(samples, valid=valid).levels
    kept_uv = samples[valid] * STEP_UV
    assert levels.mean_uv == pytest.approx(kept_uv.mean(axis=0))
    assert levels.rms_uv == pytest.approx(kept_uv.std(axis=0), rel=1e-4)
    assert levels.min_uv == pytest.approx(kept_uv.min(axis=0))
    assert levels.max_uv == pytest.approx(kept_uv.max(axis=0))


@pytest.mark.parametrize("block", [37, 1024, 10**6])
def test_block_size_changes_nothing(block):
    samples = record(2, 2.5)
    valid = np.arange(len(samples)) % 20_000 < 19_000
    one, other = summarise(samples, valid=valid), summarise(samples, valid=valid, block=block)
    np.testing.assert_array_equal(one.spectra.spectrum().density, other.spectra.spectrum().density)
    np.testing.assert_array_equal(one.snapshots.instants, other.snapshots.instants)
    np.testing.assert_array_equal(one.traces.excerpt_uv, other.traces.excerpt_uv)
    np.testing.assert_array_equal(one.traces.envelope()[1:], other.traces.envelope()[1:])


def test_snapshots_are_true_samples_from_all_of_a_long_run():
    samples = record(1, 10)
    snapshots = summarise(samples).snapshots
    np.testing.assert_array_equal(snapshots.values(np.array([0])), samples[snapshots.instants])
    counts, _ = np.histogram(snapshots.instants, 10, (0, len(samples)))
    assert counts.min() > 0.99 * counts.max()


def test_the_envelope_keeps_a_single_spike_and_leaves_a_gap_blank():
    samples = np.zeros((100_000, 1), np.int16)
    samples[777] = 1000
    starts, _, high_uv = summarise(
        samples, valid=np.arange(100_000) // 10_000 != 5
    ).traces.envelope()
    assert high_uv[np.searchsorted(starts, 777) - 1, 0] == pytest.approx(1000 * STEP_UV)
    assert np.isnan(high_uv[np.searchsorted(starts, 55_000), 0])


def test_channels_with_tones_are_traced():
    summary = Summary(512, RATE_HZ, 1000, STEP_UV, [ExpectedTone(301, 1000, 100)])
    assert 301 in summary.traces.channels


def test_ten_hours_of_4096_channels_fit_in_100_mb():
    block = np.zeros((2200, 4096), np.int16)
    total = round(36_000 * RATE_HZ)
    tracemalloc.start()
    try:
        summary = Summary(4096, RATE_HZ, total, STEP_UV)
        summary.add(0, block)
        summary.add(total - len(block), block)
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak_bytes < 100e6


def test_blocks_out_of_order_are_refused():
    summary = summarise(record(1, 0.01))
    with pytest.raises(ValueError, match="before sample 300"):
        summary.add(0, np.zeros((10, 1), np.int16))
