"""A recording's levels, noise and tones, and the spikes that it truly holds."""

import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

from nefil.lab.truth_files import read_trains
from nefil.measure import band_noise_uv, dynamic_figures
from nefil.measure.spectrum import alias_hz
from nefil.scenario import Scenario, program_of
from nefil.sweep.confusion import Trains
from nefil.truth import TruthWriter

_Tones = dict[int, dict[float, complex]]


def true_trains(scenario: Scenario, samples: int) -> Trains:
    with tempfile.TemporaryDirectory(prefix="nefil-") as scratch:
        TruthWriter(Path(scratch, "truth"), scenario.replace(saved_channels=None)).advance(samples)
        trains = read_trains(Path(scratch, "truth"), samples)
    return {unit: train for unit, train in trains.items() if len(train)}


def tones_of(scenario: Scenario) -> _Tones:
    """By channel and frequency, each steady sine's phasor in µV at the chip's input."""
    tones: _Tones = defaultdict(lambda: defaultdict(complex))
    for tone in program_of(scenario).reaching_tones():
        if tone.phasor_v:
            tones[tone.channel][tone.frequency_hz] += tone.phasor_v * 1e6
    return tones


def _less_tones(column_uv: np.ndarray, cycles: list[float], kept: int | None = None) -> np.ndarray:
    """All are fitted together, so that none leaks into another. ``cycles`` are per sample."""
    if len(cycles) <= (kept is not None):
        return column_uv
    angles = 2 * np.pi * np.outer(np.arange(len(column_uv)), cycles)
    basis = np.hstack([np.sin(angles), np.cos(angles), np.ones((len(column_uv), 1))])
    weights = np.linalg.lstsq(basis, column_uv, rcond=None)[0]
    if kept is not None:
        weights[[kept, kept + len(cycles)]] = 0
    return column_uv - basis @ weights


def levels(samples_uv: np.ndarray) -> dict[str, float]:
    return {"rms_uv": np.median(samples_uv.std(axis=0)), "peak_uv": np.abs(samples_uv).max()}


def noise(
    samples_uv: np.ndarray, rate_hz: float, tones: _Tones, band_hz: tuple[float, float]
) -> dict[str, float]:
    """All that lies in the band once the tones are taken out."""
    each_uv = [
        band_noise_uv(_less_tones(column, [f / rate_hz for f in tones[channel]]), rate_hz, band_hz)
        for channel, column in enumerate(samples_uv.T)
    ]
    return {"noise_uv": float(np.median(each_uv)), "worst_noise_uv": float(np.max(each_uv))}


def tone(samples_uv: np.ndarray, rate_hz: float, tones: _Tones) -> dict[str, float]:
    """Of each channel's strongest tone, over the whole band up to half the rate."""
    rows = []
    for channel, column_uv in enumerate(samples_uv.T):
        sizes_uv, hertz = np.abs(list(tones[channel].values())), list(tones[channel])
        if sizes_uv.any():
            strongest = int(sizes_uv.argmax())
            alone_uv = _less_tones(column_uv, [each / rate_hz for each in hertz], strongest)
            seen_hz = float(alias_hz(hertz[strongest], rate_hz))
            found = dynamic_figures(alone_uv, rate_hz, frequency_hz=seen_hz)
            gain_db = 20 * np.log10(found.amplitude_uv / sizes_uv[strongest])
            rows.append((gain_db, found.sndr_db, found.thd_db))
    if not rows:
        return {}
    gains_db, sndrs_db, thds_db = np.array(rows).T
    return {
        "gain_db": float(np.median(gains_db)),
        "gain_spread_db": float(np.ptp(gains_db)),
        "sndr_db": sndrs_db.min(),
        "thd_db": thds_db.max(),
    }
