"""Sawtooth removal, by the paper's equations 2 to 4.

A down-phase is where the signal stood beyond a level a moment ago (2) and now falls fast (3). Its
differences are dropped. The rest lose the slope of a line fitted to the up-phases laid end to end,
and are summed again (4).
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError
from nefil.parameters import Choice, Integer, Quantity, parse_table

_SIGNS = {"rising": (1,), "falling": (-1,), "either": (1, -1)}
_BLOCK_VALUES = 1 << 18
_KEYS = (
    Quantity("level", "", limits=(1e-30, np.inf)),
    Quantity("fall", "", None, limits=(1e-30, np.inf)),
    Integer("delay", "", limits=(1, 10_000)),
    Integer("guard", "", limits=(0, 10_000)),
    Choice("slope", "", choices=tuple(_SIGNS)),
)


@dataclass(frozen=True)
class Detector:
    """Sizes are in the samples' own unit, and times in samples."""

    level: float
    fall: float
    delay: int
    tail: int
    """How long a down-phase lasts after the last sample that meets both conditions."""
    signs: tuple[int, ...] = _SIGNS["either"]

    @property
    def context(self) -> int:
        return self.delay + self.tail

    def down_phases(self, rows: np.ndarray, ahead: int = 0) -> np.ndarray:
        """For all rows but the first ``context`` and the last ``ahead``: they start that early."""
        past, change = rows[: -self.delay], np.diff(rows[self.delay - 1 :], axis=0)
        hits = np.zeros(past.shape, bool)
        for sign in self.signs:
            hits |= (sign * past > self.level) & (sign * change < -self.fall)
        counts = np.zeros((len(past) + 1, rows.shape[1]), np.int32)
        np.cumsum(hits, axis=0, out=counts[1:])
        width = self.tail + ahead + 1
        return counts[width:] > counts[:-width]


class _Sum:
    """A running sum down the rows, whose rounding does not depend on the blocks."""

    def __init__(self, start: np.ndarray | float = 0.0) -> None:
        self._total = start

    def __call__(self, terms: np.ndarray) -> np.ndarray:
        sums = terms.astype(np.float64)
        sums[0] += self._total
        self._total = np.cumsum(sums, axis=0, out=sums)[-1].copy()
        return sums


class _LineFit:
    """Least squares through the up-phases so far."""

    def __init__(self) -> None:
        self._count, self._height, self._area, self._moment = (_Sum() for _ in range(4))

    def slopes(self, changes: np.ndarray, up: np.ndarray) -> np.ndarray:
        count, height = self._count(up), self._height(changes) * up
        covariance = self._moment(count * height) - (count + 1) / 2 * self._area(height)
        return covariance / np.maximum(count * (count * count - 1) / 12, 0.5)


class RunningRemoval:
    """For a stream: it cannot look ahead, and takes the slope from what it has seen."""

    def __init__(self, detector: Detector, lead: int) -> None:
        """A down-phase shows up to ``lead`` samples late. What it fell by then is put back."""
        self._detector, self._lead = detector, lead
        self._past: np.ndarray | None = None
        self._fit = _LineFit()

    def __call__(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The samples with no sawtooth, and where the down-phases were."""
        if self._past is None:
            self._past = np.repeat(samples[:1], self._detector.context + 1, axis=0).astype(float)
            self._level = _Sum(self._past[0])
        rows, count = np.concatenate([self._past, samples]), len(samples)
        self._past = rows[count:].copy()
        down = self._detector.down_phases(rows)
        begins, up = down[1:] & ~down[:-1], ~down[1:]
        before, earlier = (rows[-count - age : -age] for age in (1, 1 + self._lead))
        changes = (rows[-count:] - before) * up + (earlier - before) * begins
        return self._level(changes - self._fit.slopes(changes, up) * up), ~up


def _up_phases(
    columns: np.ndarray, detector: Detector
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """By blocks: the rows, their differences with the down-phases' dropped, and which are up."""
    length, context, ahead = len(columns), detector.context, detector.tail
    size = max(_BLOCK_VALUES // columns.shape[1], 4 * context)
    for start in range(0, length, size):
        stop = min(start + size, length)
        rows = columns[np.arange(start - context, stop + ahead).clip(0, length - 1)].astype(float)
        if not np.isfinite(rows).all():
            row, channel = np.argwhere(~np.isfinite(rows))[0]
            raise InputError(
                f"sample {max(start - context + row, 0)} of channel {channel} is not finite."
            )
        up = ~detector.down_phases(rows, ahead)
        yield slice(start, stop), np.diff(rows[context - 1 : len(rows) - ahead], axis=0) * up, up


def remove_sawtooth(
    samples: ArrayLike,
    level: float,
    *,
    fall: float | None = None,
    delay: int = 2,
    guard: int = 16,
    slope: str = "either",
    out: np.ndarray | None = None,
) -> np.ndarray:
    """Removes the sawtooth from one channel, or from samples × channels, each with its own slope.

    A down-phase starts where the signal lay beyond ``level`` ``delay`` samples ago and now moves
    back by more than ``fall`` in one sample: by default an eighth of ``level``. Give about 0.6 of
    the teeth's height, in the samples' own unit. ``guard`` samples on each side go with it, for a
    filter's ringing. ``slope`` is ``rising``, ``falling`` or ``either``.

    It reads twice, a block at a time, so ``samples`` and ``out`` may be memory-mapped.
    """
    given = {"level": level, "fall": fall, "delay": delay, "guard": guard, "slope": slope}
    keys = parse_table(_KEYS, given)
    try:
        array = np.asarray(samples)
    except ValueError:
        raise InputError("samples: its rows differ in length.") from None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"samples: give real numbers as samples, or samples × channels, not {array.dtype} "
            f"of shape {array.shape}."
        )
    if out is None:
        out = np.empty(array.shape)
    elif out.shape != array.shape or out.dtype.kind != "f" or np.may_share_memory(out, array):
        raise InputError(f"out: give a separate array of floats, of shape {array.shape}.")
    columns, result = (each[:, None] if array.ndim == 1 else each for each in (array, out))
    least_fall = keys["fall"] or keys["level"] / 8
    detector = Detector(
        keys["level"], least_fall, keys["delay"], keys["guard"], _SIGNS[keys["slope"]]
    )

    fit, total = _LineFit(), _Sum(columns[0].astype(float))
    for _, changes, up in _up_phases(columns, detector):
        slopes = fit.slopes(changes, up)[-1]
    for rows, changes, up in _up_phases(columns, detector):
        result[rows] = total(changes - slopes * up)
    return out
