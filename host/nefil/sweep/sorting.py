"""Sorts a recording with MountainSort 5, and scores one sort against another."""

import contextlib
import io
import threading
from collections.abc import Mapping
from typing import Any, NamedTuple

import mountainsort5
import numpy as np
from spikeinterface.comparison import compare_sorter_to_ground_truth
from spikeinterface.core import NumpyRecording
from spikeinterface.preprocessing import bandpass_filter
from spikeinterface.preprocessing.whiten import compute_whitening_from_covariance

from nefil.lab.runs import sorting_of
from nefil.scenario import Scenario, program_of
from nefil.sweep.confusion import Trains, confusion

_SNIPPET_S = 20 / 30e3
"""Each side of a trough. It is the sorter's default at 30 kS/s."""
_WINDOW_S = 0.4e-3
_WELL_SORTED = 0.8
_MAD_PER_SIGMA = 0.6745
_LEAST_VARIANCE_UV2 = 1e-4
_DITHER_SIGMAS = 1e-3
_PRINTING = threading.Lock()
"""The sorter prints as it goes, and a process has one stdout for all its threads."""


class Sort(NamedTuple):
    trains: Trains
    background_uv: float


def _whitened(filtered_uv: np.ndarray) -> np.ndarray:
    """A coarse converter's output stands still for long, and that can hang the sorter.

    So the covariance is of all samples, not of a few stretches that may be flat, and a faint
    dither keeps any two snippets from being equal.
    """
    covariance = np.atleast_2d(np.cov(filtered_uv, rowvar=False))
    matrix = compute_whitening_from_covariance(covariance, _LEAST_VARIANCE_UV2)
    dither = np.random.default_rng(0).random(filtered_uv.shape, np.float32) - 0.5
    return filtered_uv @ matrix.astype(np.float32) + _DITHER_SIGMAS * dither


def sort(samples_uv: np.ndarray, scenario: Scenario, options: Mapping[str, Any]) -> Sort:
    """Band-pass, whitening, and the sorter's scheme 1. The same samples give the same sort."""
    rate_hz, radius_um = scenario.rate_hz, options["radius"] * 1e6
    raw = NumpyRecording(samples_uv.astype(np.float32), rate_hz)
    filtered_uv = bandpass_filter(raw, *options["band"], dtype="float32").get_traces()
    sigmas_uv = np.median(np.abs(filtered_uv[::7]), axis=0) / _MAD_PER_SIGMA
    whitened = NumpyRecording(_whitened(filtered_uv), rate_hz)
    whitened.set_dummy_probe_from_locations(program_of(scenario).positions_um[: scenario.channels])
    parameters = mountainsort5.Scheme1SortingParameters(
        detect_threshold=options["threshold"],
        detect_channel_radius=radius_um,
        snippet_mask_radius=2 * radius_um,
        snippet_T1=round(_SNIPPET_S * rate_hz),
        snippet_T2=round(_SNIPPET_S * rate_hz),
    )
    with _PRINTING, contextlib.redirect_stdout(io.StringIO()):
        found = mountainsort5.sorting_scheme1(whitened, sorting_parameters=parameters)
    trains = {int(unit): found.get_unit_spike_train(unit) for unit in found.unit_ids}
    return Sort(trains, float(np.median(sigmas_uv)))


def score(reference: Trains, tested: Trains, rate_hz: float) -> tuple[dict[str, float], Any]:
    """Means over the reference's units, and the confusion matrix. An unpaired unit scores 0."""
    pairs: dict[int, int] = {}
    scores = dict.fromkeys(("accuracy", "precision", "recall"), np.zeros(1))
    if tested:
        compared = compare_sorter_to_ground_truth(
            sorting_of(reference, rate_hz), sorting_of(tested, rate_hz), delta_time=_WINDOW_S * 1e3
        )
        pairs = {int(u): int(v) for u, v in compared.hungarian_match_12.items() if v != -1}
        by_unit = compared.get_performance()
        scores = {name: by_unit[name].to_numpy(float) for name in scores}
    figures = {name: float(each.mean()) for name, each in scores.items()}
    figures["well_sorted_units"] = int(np.sum(scores["accuracy"] >= _WELL_SORTED))
    return figures, confusion(reference, tested, pairs, int(_WINDOW_S * rate_hz))
