"""Where samples were lost or repeated: from there on, all channels fit another moment."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve

from nefil.verify.arrays import slopes
from nefil.verify.match import FILTERED, Match
from nefil.verify.recorded import Recorded
from nefil.verify.reference import Reference

_NEAR, _CHUNK, _STRIDE = 1024, 1 << 14, 512
_WINDOWS = (16, 128, 1024)
"""The shortest tells close slips apart, and the longest sees through a filter's ringing."""
_AMISS, _ALL_AMISS = 0.3, 0.75
"""Shares of the channels that are wrong in a row."""


class Slip(NamedTuple):
    rows: int
    """From the block's start to the first row that no longer fits."""
    shift: int
    """Positive where samples were lost."""
    strays: int
    """Rows after that, which fit neither before nor after: the filling of a repeat."""


class SlipFinder:
    def __init__(self, recorded: Recorded, reference: Reference, match: Match, far: int) -> None:
        self._recorded, self._reference, self._match, self._far = recorded, reference, match, far
        self._failures = 0

    def _errors(self, got: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Above 1 a sample is amiss. A slip of one row must show, even in a smooth signal."""
        match = self._match
        one_row = 0.5 * np.abs(np.diff(wanted, axis=0)).sum(axis=0) / len(wanted)
        unit = np.minimum(match.tolerance(wanted), np.maximum(one_row, 3 * match.sigma(wanted)))
        return np.abs(match.levelled(got - wanted)) / np.maximum(unit, 0.6 * match.quantum + 1e-3)

    def first(self, row: int, position: float, got: np.ndarray, wanted: np.ndarray) -> Slip | None:
        """The first slip in a block, given its file rows and what they should hold."""
        wiring = self._match.wiring
        columns = wiring.clocks()
        wired = wanted[:, wiring.source[columns]] * wiring.gain[columns] + wiring.offset[columns]
        amiss = (self._errors(got[:, columns], wired) > 1).mean(axis=1)
        # A chip that has dropped out tells no time.
        moving = np.r_[True, np.diff(got[:, columns], axis=0).any(axis=1)]
        lasting = (amiss > _AMISS) & (uniform_filter1d(amiss, 8, origin=-4) > _AMISS)
        suspects = np.flatnonzero((lasting | (amiss > _ALL_AMISS)) & moving)
        at, lost_at = -_STRIDE, None
        while len(suspects := suspects[suspects >= at + _STRIDE]):
            at = int(suspects[0])
            brief = int(np.argmin(np.r_[amiss[at : at + _WINDOWS[0]] > _AMISS, False]))
            for size in sorted({brief, *_WINDOWS}):
                if slip := self._try(row, position, at, size, -_NEAR, _NEAR):
                    return slip
            if amiss[at : at + _WINDOWS[1]].mean() > _ALL_AMISS:
                lost_at = at
                self._failures += 1
                # The far search is dear, so a lasting fault gets it ever more seldom.
                if self._failures.bit_count() == 1 and (slip := self._afar(row, position, at)):
                    self._failures = 0
                    return slip
        if lost_at is None:
            self._failures = 0
        return None

    def _afar(self, row: int, position: float, at: int) -> Slip | None:
        ratio = self._match.ratio
        back = int(position / ratio) + at
        ahead = min(self._far, (self._reference.samples - position) / ratio - at)
        for reach in range(0, int(max(min(back, self._far), ahead)) + 1, _CHUNK):
            spans = [(reach, reach + _CHUNK)] * (reach <= ahead)
            spans += [(-reach - _CHUNK, -reach)] * (reach <= back)
            for low, high in spans:
                for size in _WINDOWS[1:]:
                    if slip := self._try(row, position, at, size, low, high):
                        return slip
        return None

    def _try(
        self, row: int, position: float, at: int, size: int, low: int, high: int
    ) -> Slip | None:
        """Looks for the ``size`` rows from ``at`` on, between two shifts."""
        match, reference = self._match, self._reference
        columns = match.wiring.clocks()
        got = self._recorded.read(row, row + at + size)[:, columns]
        if (size := len(got) - at) < 1:
            return None
        start = position + (at + low) * match.ratio
        around = match.wired(reference, start, high - low + size, columns)
        shift = low + _best_lag(got[at:], around, -low)
        if not shift:
            return None
        old, new = (
            self._errors(got, match.wired(reference, position + n * match.ratio, len(got), columns))
            for n in (0, shift)
        )
        was, now = (old[at:] > 1).mean(), (new[at:] > 1).mean()
        if now > 0.65 * was or was - now < max(3.4 / np.sqrt(got[at:].size), 0.15):
            return None
        old_amiss, new_amiss = (old > 1).mean(axis=1), (new > 1).mean(axis=1)
        if match.kind == FILTERED:  # It blurs the cut, and for a while neither side fits.
            gain = np.median(old**2 - new**2, axis=1)
        else:
            # A row that fits neither goes after the cut.
            gain = np.where(
                np.minimum(old_amiss, new_amiss) > _ALL_AMISS, 1e-3, old_amiss - new_amiss
            )
        cut = int(np.r_[0, np.cumsum(gain)].argmin())
        strays = int(np.argmin(np.r_[new_amiss[cut:] > _ALL_AMISS, False]))
        return Slip(cut, shift, min(strays, max(-shift, 0)) * (match.kind != FILTERED))


def _best_lag(window: np.ndarray, around: np.ndarray, present: int) -> int:
    """Where the window is most like its surroundings. Of equals, the nearest to ``present``."""
    if len(window) < _WINDOWS[0]:
        places = len(around) - len(window) + 1
        errors = [np.abs(around[n : n + places] - row).sum(axis=1) for n, row in enumerate(window)]
        alike = -np.sum(errors, axis=0)
    else:
        theirs, ours = slopes(window).astype(np.float64), slopes(around).astype(np.float64)
        alike = fftconvolve(ours, theirs[::-1], "valid", axes=0).sum(axis=1)
        total = np.r_[0, np.cumsum((ours**2).sum(axis=1))]
        alike /= np.sqrt(np.maximum(total[len(theirs) :] - total[: -len(theirs)], 0) + 1e-6)
    best = np.flatnonzero(alike >= alike.max() - 1e-6 * abs(alike.max()))
    return int(best[np.abs(best - present).argmin()])
