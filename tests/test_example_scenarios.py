"""Each of examples/scenarios/ passes, and shows what its comment says."""

from pathlib import Path

import numpy as np
import pytest

import nefil
from nefil.measure import fit_sine3
from support.preparation import recorded_uv, truth_table

EXAMPLES = Path(__file__).resolve().parents[1] / "examples/scenarios"
SHOWS = {}


def example(check):
    SHOWS[check.__name__] = check


def tone_uv(samples_uv, hertz):
    return np.array([fit_sine3(each, 30e3, hertz).amplitude_uv for each in samples_uv.T])


@example
def artifact(result, folder, samples_uv):
    assert [row["channel"] for row in result.clipping] == [*range(6, 12)]
    assert "tone amplitude" in {check.name for check in result.checks}
    recovered = (np.arange(len(samples_uv)) - 1500) % 6000 >= 900
    assert tone_uv(samples_uv[recovered], 1000) == pytest.approx(1, abs=0.2)


@example
def audit(result, folder, samples_uv):
    assert not result.clipping
    assert len(np.unique(samples_uv, axis=0)) == len(samples_uv)
    alike = np.corrcoef(np.diff(samples_uv, axis=0).T) - np.eye(64)
    assert np.abs(alike).max() < 0.05


@example
def bad_day(result, folder, samples_uv):
    broken = np.flatnonzero(np.ptp(samples_uv.reshape(20, -1, 32).mean(axis=1), axis=0) < 200)
    assert broken.tolist() == [5, 13, 22]
    assert not result.clipping


@example
def cortex(result, folder, samples_uv):
    spikes = truth_table(folder, "spikes")
    assert len(np.unique(spikes["unit"])) > 250
    inside = spikes[spikes["sample"] >= 15]
    troughs_uv, before_uv = (samples_uv[inside["sample"] - n, inside["channel"]] for n in (0, 15))
    assert np.median((before_uv - troughs_uv) / inside["amplitude_uv"]) == pytest.approx(
        1, abs=0.15
    )


@example
def evoked(result, folder, samples_uv):
    trials = truth_table(folder, "events")["sample"]
    mean_uv = np.mean([samples_uv[first:][:2400] for first in trials], axis=0)
    assert np.flatnonzero(mean_uv.min(axis=0) < -200).tolist() == [*range(16, 32)]


@example
def faults(result, folder, samples_uv):
    held = np.flatnonzero(np.ptp(samples_uv, axis=1) == 0)
    assert held.tolist() == [*range(6000, 6030), *range(7500, 7530)]
    assert samples_uv[10_000:, 20].std() < samples_uv[:5000, 20].std() / 5


@example
def impedance(result, folder, samples_uv):
    kilohms = truth_table(folder, "channels")["impedance_ohm"] / 1e3
    assert tone_uv(samples_uv, 1000) == pytest.approx(kilohms, rel=0.07, abs=0.5)
    assert (kilohms.argmax(), kilohms.argmin()) == (3, 9)


@example
def sweep(result, folder, samples_uv):
    wide_uv, narrow_uv = np.abs(samples_uv[:, 0]).reshape(2, 10, -1).max(axis=2)
    assert (wide_uv[1], narrow_uv[1]) == pytest.approx((1000, 1000), rel=0.015)
    assert narrow_uv[-1] < wide_uv[-1] / 3


@example
def tones(result, folder, samples_uv):
    peaks_hz = np.abs(np.fft.rfft(samples_uv, axis=0)).argmax(axis=0) / result.seconds
    assert peaks_hz == pytest.approx(400 + 15 * np.arange(64), abs=2)


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, id=path.stem, marks=[pytest.mark.slow] * (path.stem == "cortex"))
        for path in sorted(EXAMPLES.glob("*.toml"))
    ],
)
def test_the_example_passes_and_shows_what_it_says(path, tmp_path):
    result = nefil.run(path, "model", tmp_path)
    assert result.passed, result.checks
    SHOWS[path.stem](result, tmp_path, recorded_uv(tmp_path, result.channels))
