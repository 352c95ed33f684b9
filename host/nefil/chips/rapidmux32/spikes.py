"""What the paper does to its recordings: a band-pass, a threshold, and sorting by hoops."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.measure._inputs import as_record, check_positive

__all__ = ["Events", "Hoop", "Score", "band_pass", "detect", "place_hoops", "score", "snr", "sort"]

_BEFORE_S, _AFTER_S = 0.5e-3, 1e-3
_MEDIAN_SIGMAS = 0.6745
_HOOP_SIGMAS = 3.5
_LEAST_EXAMPLES = 10


def band_pass(
    samples_uv: ArrayLike,
    rate_hz: float,
    band_hz: tuple[float, float] = (800.0, 4000.0),
    invalid: ArrayLike | None = None,
) -> np.ndarray:
    """A second-order Butterworth band-pass, forwards and backwards, so that troughs stay in place.

    Samples that `invalid` marks come out as zero. The stretches between them are filtered apart,
    since the step that a search leaves would otherwise ring like a spike.
    """
    from scipy.signal import butter, sosfiltfilt  # Slow to import.

    record = as_record(samples_uv, rate_hz, at_least=1, many_channels=True)
    if not 0 < band_hz[0] < band_hz[1] < rate_hz / 2:
        raise InputError(
            f"band_hz is {band_hz}; pass (low, high) between 0 and {rate_hz / 2:g} Hz."
        )
    blank = np.zeros(record.shape, bool) if invalid is None else np.asarray(invalid, bool)
    if blank.shape != record.shape:
        raise InputError(f"invalid has the shape {blank.shape}, and samples_uv {record.shape}.")
    sections = butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
    columns, filtered = record.reshape(len(record), -1), np.zeros(record.shape)
    for n, flags in enumerate(blank.reshape(columns.shape).T):
        edges = np.flatnonzero(np.diff(~flags, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2).tolist():
            padding = min(round(2 * rate_hz / band_hz[0]), stop - start - 1)
            stretch = sosfiltfilt(sections, columns[start:stop, n], padtype="even", padlen=padding)
            filtered.reshape(columns.shape)[start:stop, n] = stretch
    return filtered


@dataclass(frozen=True, eq=False)
class Events:
    """One channel's threshold crossings."""

    samples: np.ndarray
    """Of their troughs."""
    waveforms_uv: np.ndarray
    """Events × times."""
    times_s: np.ndarray
    """From the trough."""
    threshold_uv: float


def detect(
    filtered_uv: ArrayLike, rate_hz: float, sigmas: float = 5.0, threshold_uv: float | None = None
) -> Events:
    """Troughs below −`threshold_uv`: by default `sigmas` times the noise, taken from the median.

    Of those within a millisecond of each other the deepest is kept. Those too near an end for a
    whole waveform are left out. Waveforms are aligned to a fraction of a sample.
    """
    from scipy.ndimage import map_coordinates  # Slow to import.
    from scipy.signal import find_peaks

    record = as_record(filtered_uv, rate_hz, at_least=3)
    if threshold_uv is None:
        check_positive(sigmas=sigmas)
        if not record.any():
            raise InputError("filtered_uv is all zeros, so has no noise; pass threshold_uv.")
        # Blanked samples are exact zeros, and are no part of the noise.
        threshold_uv = sigmas * float(np.median(np.abs(record[record != 0]))) / _MEDIAN_SIGMAS
    check_positive(threshold_uv=threshold_uv)
    before, after = (max(round(span_s * rate_hz), 1) for span_s in (_BEFORE_S, _AFTER_S))
    troughs = find_peaks(-record, height=threshold_uv, distance=after)[0]
    troughs = troughs[(troughs > before) & (troughs < len(record) - after - 1)]
    early, lowest, late = (record[troughs + shift] for shift in (-1, 0, 1))
    vertices = troughs + (early - late) / np.maximum(2 * (early - 2 * lowest + late), 1e-12)
    offsets = np.arange(-before, after + 1)
    waveforms_uv = map_coordinates(record, [np.add.outer(vertices, offsets)])
    return Events(troughs, waveforms_uv, offsets / rate_hz, threshold_uv)


class Hoop(NamedTuple):
    """A window that a waveform must pass through, at a time from its trough."""

    time_s: float
    low_uv: float
    high_uv: float


def _passes(events: Events, hoop: Hoop) -> np.ndarray:
    first_s, last_s = events.times_s[[0, -1]]
    if not (first_s <= hoop.time_s <= last_s and hoop.low_uv <= hoop.high_uv):
        raise InputError(
            f"{hoop} must have its low below its high, and a time from {first_s:g} to {last_s:g} s."
        )
    values_uv = events.waveforms_uv[:, np.abs(events.times_s - hoop.time_s).argmin()]
    return (values_uv >= hoop.low_uv) & (values_uv <= hoop.high_uv)


def sort(events: Events, units: Sequence[Sequence[Hoop]]) -> np.ndarray:
    """For each event, the number of the first unit whose hoops it all passes, or else −1."""
    labels = np.full(len(events.samples), -1)
    for number, hoops in enumerate(units):
        through = np.all([labels < 0, *(_passes(events, Hoop(*each)) for each in hoops)], axis=0)
        labels[through] = number
    return labels


def place_hoops(events: Events, units: int, hoops: int = 4) -> list[list[Hoop]]:
    """Hoops for so many units, the deepest first, in place of a person's eye.

    It clusters the waveforms by k-means. A hoop spans ±3.5 σ of its cluster, and stands where it
    stops the most of the others that pass the hoops so far.
    """
    from scipy.cluster.vq import kmeans, vq  # Slow to import.

    check_positive(units=units, hoops=hoops)
    waveforms_uv = events.waveforms_uv
    if len(waveforms_uv) < _LEAST_EXAMPLES * units:
        raise InputError(
            f"{len(waveforms_uv)} events are too few for {units} units of {_LEAST_EXAMPLES}."
        )
    centres = kmeans(waveforms_uv, units, seed=np.random.RandomState(0))[0]
    clusters = vq(waveforms_uv, centres)[0]
    placed = []
    for cluster in np.argsort(centres.min(axis=1)):
        own, others = waveforms_uv[clusters == cluster], waveforms_uv[clusters != cluster]
        middle = np.median(own, axis=0)
        reach = _HOOP_SIGMAS * np.median(np.abs(own - middle), axis=0) / _MEDIAN_SIGMAS
        # The first stands at the trough, so that a lone unit too has one.
        through, places = np.abs(others - middle) <= reach, [int(middle.argmin())]
        while len(places) < hoops and (left := through[through[:, places].all(axis=1)]).size:
            if left.all():
                break
            places.append(int(left.sum(axis=0).argmin()))
        rows = np.column_stack([events.times_s, middle - reach, middle + reach])[places]
        placed.append([Hoop(*row) for row in rows.tolist()])
    return placed


def snr(waveforms_uv: ArrayLike) -> float:
    """The mean waveform's peak to peak, over the σ of the waveforms about it: the paper's eq 13."""
    rows = np.asarray(waveforms_uv, float)
    if rows.ndim != 2 or len(rows) < 2 or not (rows != rows[0]).any():
        raise InputError("waveforms_uv must be events × times, with two or more that differ.")
    return float(np.ptp(rows.mean(axis=0)) / np.std(rows - rows.mean(axis=0)))


class Score(NamedTuple):
    hits: int
    misses: int
    false_alarms: int

    @property
    def accuracy(self) -> float:
        """Hits, as a share of all three."""
        return self.hits / max(sum(self), 1)


def score(found: ArrayLike, true: ArrayLike, within_samples: int = 6) -> Score:
    """One sorted unit's samples against a true unit's. A spike counts for one hit at most."""
    ours, theirs = (np.sort(np.ravel(each)).tolist() for each in (found, true))
    hits = place = 0
    for sample in theirs:
        while place < len(ours) and ours[place] < sample - within_samples:
            place += 1
        if place < len(ours) and ours[place] <= sample + within_samples:
            hits, place = hits + 1, place + 1
    return Score(hits, len(theirs) - hits, len(ours) - hits)
