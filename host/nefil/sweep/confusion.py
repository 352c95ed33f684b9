"""A confusion matrix between two sorts, in which every spike counts once."""

from collections.abc import Mapping
from typing import Any

import numpy as np

Trains = Mapping[int, np.ndarray]
"""Each unit's sample numbers, rising."""


def _matches(first: np.ndarray, second: np.ndarray, window: int) -> tuple[list[int], list[int]]:
    """The places of spikes that lie within the window of each other, each used once."""
    mine, theirs, at = [], [], 0
    others = second.tolist()
    for place, sample in enumerate(first.tolist()):
        while at < len(others) and others[at] < sample - window:
            at += 1
        if at < len(others) and others[at] <= sample + window:
            mine.append(place)
            theirs.append(at)
            at += 1
    return mine, theirs


def _merged(trains: Trains, order: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """All spikes by time, and the place of each one's unit in ``order``."""
    samples = np.concatenate([np.zeros(0, int), *(trains[unit] for unit in order)])
    places = np.repeat(np.arange(len(order)), [len(trains[unit]) for unit in order])
    by_time = np.argsort(samples, kind="stable")
    return samples[by_time], places[by_time]


def confusion(reference: Trains, tested: Trains, pairs: Mapping[int, int], window: int) -> Any:
    """Rows are the reference's units, and columns the tested sort's, with ``pairs`` first.

    A last column counts the missed spikes, and a last row the false ones. Paired units take their
    spikes first, so that two units that fire together by chance are not taken for a mix-up.
    """
    rows = [*pairs, *(unit for unit in reference if unit not in pairs)]
    columns = [*pairs.values(), *(unit for unit in tested if unit not in pairs.values())]
    counts = np.zeros((len(rows) + 1, len(columns) + 1), int)
    left, right = dict(reference), dict(tested)
    for place, (unit, partner) in enumerate(pairs.items()):
        mine, theirs = _matches(left[unit], right[partner], window)
        counts[place, place] = len(mine)
        left[unit], right[partner] = np.delete(left[unit], mine), np.delete(right[partner], theirs)
    (samples, row_of), (others, column_of) = _merged(left, rows), _merged(right, columns)
    mine, theirs = _matches(samples, others, window)
    np.add.at(counts, (row_of[mine], column_of[theirs]), 1)
    np.add.at(counts[:, -1], np.delete(row_of, mine), 1)
    np.add.at(counts[-1], np.delete(column_of, theirs), 1)
    return {"rows": rows, "columns": columns, "paired": len(pairs), "counts": counts.tolist()}
