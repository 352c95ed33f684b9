"""Finds a recording in its scenario, or says that it is not there."""

from collections.abc import Sequence

import numpy as np

from nefil.errors import InputError
from nefil.verify.calibration import filtered_match, plain_match
from nefil.verify.match import EXACT, Match, Wiring
from nefil.verify.recorded import Recorded
from nefil.verify.reference import Reference
from nefil.verify.search import WINDOW, Anchor, anchors, window_rows

_GOOD_MISFIT, _MOST_MISFIT, _MOST_RESAMPLED_MISFIT = 0.03, 0.05, 0.75
"""Shares of a channel's rms that a filter leaves unexplained."""
_WORTH_A_LOOK = 5.0
_WRONG_RATIOS = 1 + np.arange(-50, 51) / 1000
_LEAST_ROWS = 64
_SHORT_WINDOW = 192
"""For a file that slips so often that no whole window is steady."""


class NotThisScenario(InputError):
    def __init__(self, why: str) -> None:
        super().__init__(
            f"not a recording of this scenario: {why}. Check the scenario's chip, seed, settings "
            "and signals."
        )


class _Attempts:
    def __init__(self, recorded: Recorded, reference: Reference) -> None:
        self._recorded, self._reference = recorded, reference
        self.least_misfit = np.inf

    def best(self, found: Sequence[Anchor]) -> Match | None:
        """A fault can pass for a filter, so every long window is first tried without one. In a
        short window it is a gentle filter that passes for none, so those come last."""
        long = [anchor for anchor in found if anchor.rows > _SHORT_WINDOW]
        if match := self._plain(long):
            return match
        match = self._filtered(long)
        if match and not match.drifts:
            return match
        short = self._plain([anchor for anchor in found if anchor.rows <= _SHORT_WINDOW])
        return short if short and short.kind == EXACT else match or short

    def _plain(self, found: Sequence[Anchor]) -> Match | None:
        matches = (plain_match(self._recorded, self._reference, anchor) for anchor in found)
        fitting = list(filter(None, matches))
        # A very gentle filter leaves some windows exact, and shows as rounding in the others.
        rounded = (
            match.loosened() if match.quantum == 1 else match
            for match in fitting
            if match.noise > 0.05 and np.median(np.abs(np.abs(match.wiring.gain) - 1)) < 0.005
        )
        return next(rounded, fitting[0] if fitting else None)

    def _filtered(self, found: Sequence[Anchor]) -> Match | None:
        fitting = []
        for anchor in found:
            if anchor.certain and (
                match := filtered_match(self._recorded, self._reference, anchor)
            ):
                self.least_misfit = min(self.least_misfit, match.misfit)
                if match.misfit <= (_MOST_RESAMPLED_MISFIT if match.drifts else _MOST_MISFIT):
                    fitting.append(match)
                if match.misfit <= _GOOD_MISFIT:
                    break
        # Of those that are much alike, the first lies nearest to the file's start.
        least = min((match.misfit for match in fitting), default=0)
        return next((match for match in fitting if match.misfit <= 1.5 * least), None)


def align(recorded: Recorded, reference: Reference, latest: int, stated_ratio: float) -> Match:
    """``latest`` is the last possible start; ``stated_ratio``, the chip's rate over the file's."""
    if recorded.rows < _LEAST_ROWS:
        raise InputError(
            f"{recorded.rows} samples are too few to align. Give {_LEAST_ROWS} or more."
        )
    attempts, rows = _Attempts(recorded, reference), window_rows(recorded)
    ratios = [1.0] if abs(stated_ratio - 1) < 1e-4 else [1.0, stated_ratio]
    if not any(np.ptp(recorded.read(row, row + WINDOW), axis=0).any() for row in rows):
        # Nothing tells the time, and any start shows the channels to be dead.
        return Match(EXACT, 0, 0, 1.0, Wiring.straight(recorded.channels), quantum=1.0)
    trials = [Anchor(row, 0, ratio) for ratio in ratios for row in rows]
    if recorded.rows > 2 * _SHORT_WINDOW:
        trials += [Anchor(row, 0, 1.0, _SHORT_WINDOW) for row in (0, _SHORT_WINDOW)]
    doubtful = Anchor(0, 0, 1.0)
    for found in anchors(recorded, reference, latest, trials):
        if match := attempts.best([anchor for anchor in found if anchor.height > _WORTH_A_LOOK]):
            return match
        doubtful = max(doubtful, *found, key=lambda anchor: anchor.height)
    # Without noise every period looks the same, and no peak stands out.
    if match := attempts.best([Anchor(0, 0, 1.0), doubtful._replace(height=0)]):
        return match
    if np.isfinite(attempts.least_misfit):
        raise NotThisScenario(
            f"its noise is the scenario's, but {attempts.least_misfit:.0%} of a typical channel's "
            "rms is something else, which no gain or filter explains"
        )
    trials = [Anchor(rows[len(rows) // 3], 0, float(ratio), WINDOW // 2) for ratio in _WRONG_RATIOS]
    for found in anchors(recorded, reference, latest, trials):
        best = max(found, key=lambda anchor: anchor.height)
        if best.certain and (match := attempts.best([best._replace(rows=WINDOW)])):
            return match
    raise NotThisScenario(
        f"no part of it matches, for any start within the scenario's {latest:,} samples"
    )
