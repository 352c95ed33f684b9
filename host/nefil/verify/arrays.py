"""Small operations on samples × channels that the audit's parts share."""

from collections.abc import Callable

import numpy as np

_HALF_TAPS = 16
_PIECE = 256
_TINY = 1e-12


def rms(values: np.ndarray) -> np.ndarray:
    """About the mean, down each column."""
    return values.std(axis=0) + _TINY


def slopes(values: np.ndarray) -> np.ndarray:
    """Differences with an rms near 1. They hold no offset, and a wild sample counts for little."""
    steps = np.diff(values, axis=0)
    steps -= steps.mean(axis=0)
    limit = 5 * np.abs(steps).mean(axis=0)
    steps = np.clip(steps, -limit, limit)
    return steps / rms(steps)


def inside(values: np.ndarray) -> np.ndarray:
    """Where a sample is not at its channel's extreme, and so cannot have been clipped."""
    return (values > values.min(axis=0)) & (values < values.max(axis=0))


def flipped_bits(got: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The number of the one bit in which two codes differ, or -1. A word may be narrower than
    16 bits, so all that lie above a differing sign count as that one bit."""
    codes, expected = np.rint(got).astype(np.int64), np.rint(wanted).astype(np.int64)
    size, differing = np.abs(codes - expected), codes ^ expected
    single = (size > 0) & (size & (size - 1) == 0) & (np.abs(differing) == size)
    return np.where(single & (np.abs(got - codes) < 0.05), np.frexp(size)[1] - 1, -1)


def stuck_bits(got: np.ndarray, wanted: np.ndarray) -> int:
    """A mask of a few bits that never change in ``got``, if all else is right; or else 0."""
    codes = np.rint(got).astype(np.int64)
    mask = int(np.bitwise_or.reduce(codes ^ np.rint(wanted).astype(np.int64))) & 0xFFFF
    stuck = len(got) >= 32 and not np.ptp(codes & mask) and np.abs(got - codes).max() < 0.05
    return mask if stuck and mask.bit_count() <= 6 and np.ptp(codes) else 0


def runs(flags: np.ndarray) -> np.ndarray:
    """The start and stop of each stretch of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _median(values: np.ndarray) -> np.ndarray:
    """Down each column. On so few rows, a sort is several times quicker than ``np.median``."""
    ordered = np.sort(values, axis=0)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def baseline(values: np.ndarray) -> np.ndarray:
    """The slow part, from the medians of pieces: a stray sample does not move it."""
    count = max(len(values) // _PIECE, 1)
    pieces = np.array_split(values, count)
    levels = np.array([_median(piece[:: 1 + len(piece) // 128]) for piece in pieces])
    if count == 1:
        return np.broadcast_to(levels, values.shape)
    middles = np.cumsum([len(piece) for piece in pieces]) - [(len(p) + 1) / 2 for p in pieces]
    rows = np.arange(len(values))
    left = np.clip(np.searchsorted(middles, rows) - 1, 0, count - 2)
    share = ((rows - middles[left]) / np.diff(middles)[left]).astype(np.float32)
    return levels[left] + np.diff(levels, axis=0)[left] * share.reshape(
        -1, *[1] * (values.ndim - 1)
    )


def resampled(
    read: Callable[[int, int], np.ndarray], position: float, ratio: float, rows: int
) -> np.ndarray:
    """What ``read`` holds at ``position``, ``position + ratio`` and so on."""
    if ratio == 1 and position == round(position):
        return read(round(position), round(position) + rows)
    stretch = ratio if ratio > 1.05 else 1.0
    half = int(np.ceil(_HALF_TAPS * stretch))
    places = position + ratio * np.arange(rows)
    before = np.floor(places).astype(np.int64)
    values = read(int(before[0]) - half + 1, int(before[-1]) + half + 1)
    distance = (np.arange(1 - half, half + 1) - (places - before)[:, None]).astype(np.float32)
    weights = np.sinc(distance / stretch) * np.cos(distance * (np.pi / 2 / half)) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    result = np.zeros((rows, values.shape[1]), np.float32)
    for tap in range(2 * half):
        result += values[before - before[0] + tap] * weights[:, tap, None]
    return result


def lag_line(got: np.ndarray, wanted: np.ndarray) -> tuple[float, float]:
    """By what fraction of a sample ``got`` is ahead at its first row, and how that grows a row."""
    rows = len(got) // 2
    taper, turns = np.hanning(rows)[:, None], 2 * np.pi * np.fft.rfftfreq(rows)[:, None]
    # A filter treats the upper half of the band worst, and its phase wraps soonest.
    low = slice(1, len(turns) // 2)
    lags = []
    for half in (slice(rows), slice(rows, 2 * rows)):
        ours, theirs = (
            np.fft.rfft((each[half] - each[half].mean(axis=0)) * taper, axis=0)[low]
            for each in (wanted, got)
        )
        cross = theirs * ours.conj()
        weights = np.abs(cross) * turns[low]
        turned = (weights * np.angle(cross)).sum(axis=0)
        lags.append(float(np.median(turned / ((weights * turns[low]).sum(axis=0) + _TINY))))
    early, late = lags
    return 1.5 * early - 0.5 * late, (late - early) / rows
