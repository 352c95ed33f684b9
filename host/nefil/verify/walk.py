"""Goes through an aligned recording a block at a time, and keeps its place in the scenario."""

from collections.abc import Callable

import numpy as np

from nefil.errors import InputError
from nefil.verify.arrays import lag_line
from nefil.verify.channels import MARGIN, Inspector
from nefil.verify.findings import Finding, Log
from nefil.verify.match import FILTERED, Match
from nefil.verify.recorded import Recorded
from nefil.verify.reference import Reference
from nefil.verify.slips import Slip, SlipFinder

_BLOCK, _AHEAD = 4096, 256
"""A block's last rows are judged again with the next: a fault may only just have begun in them."""
_NOTICED_LAG = 0.03
_LEAST_REGULAR_SLIPS = 4


class Walk:
    def __init__(self, recorded: Recorded, reference: Reference, match: Match, far: int) -> None:
        self._recorded, self._reference, self._match = recorded, reference, match
        self._slips, self._inspector = SlipFinder(recorded, reference, match, far), Inspector(match)
        self.log = Log(recorded.channels, reference.step_uv, recorded.rows)
        self._row, self._position = 0, match.position - match.row * match.ratio
        self._ringing = match.ringing
        # A filter that outlasts the taps also takes longer to forget how it started.
        forgetting = 0 if match.keeps_level else min(_BLOCK // 2, recorded.rows // 3)
        self._settled_row = max(self._ringing, forgetting)
        self._single_slips: list[tuple[int, int]] = []
        self.first_sample: int | None = None
        self.early_rows = self.judged_rows = self.unexplained = 0
        self._chip_samples = 0.0

    def run(self, advance: Callable[[int], object]) -> None:
        cuts_here = 0
        while (row := self._row) < self._recorded.rows:
            match, position = self._match, self._position
            got = self._recorded.read(row, row + _BLOCK)
            start = position - MARGIN * match.ratio
            around = match.expected(self._reference, start, len(got) + 2 * MARGIN)
            # Two guesses could hand one row back and forth for ever.
            slip = None
            if cuts_here < 3:
                slip = self._slips.first(row, position, got, around[MARGIN:-MARGIN])
            if round(position) < 0 and not (slip and slip.rows < 2):
                self._skip(min(int(np.ceil(-position / match.ratio)), self._recorded.rows - row))
            elif slip:
                self._judge(got, around, slip.rows, slip.rows, ends=True)
                self._follow(slip)
            else:
                ends = row + len(got) == self._recorded.rows
                self._judge(got, around, len(got), len(got) - _AHEAD * (not ends), ends)
            cuts_here = cuts_here + 1 if self._row == row else 0
            advance(self._row - row)

    @property
    def saw_rounding(self) -> bool:
        """Whether several channels were a step off now and then, as by a very gentle filter."""
        return len(self._inspector.nudged) >= max(2, self._recorded.channels // 8)

    def _skip(self, rows: int) -> None:
        """What came before time zero."""
        self.early_rows += rows
        self._row += rows
        self._position += rows * self._match.ratio
        self._settled_row = max(self._settled_row, self._row + self._ringing)

    def _judge(self, got: np.ndarray, around: np.ndarray, rows: int, kept: int, ends: bool) -> None:
        """Looks at ``rows`` of the block, and moves on by ``kept``."""
        match, row, position = self._match, self._row, self._position
        if not kept:
            return
        if (
            position + (kept - 1) * match.ratio
            > self._reference.samples + match.drifts * MARGIN - 1
        ):
            raise InputError(
                f"the recording goes on beyond the {self._reference.samples:,} samples that there "
                "are to compare it with. Give a longer --reference, or a scenario with less drift."
            )
        if self.first_sample is None:
            self.first_sample = round(position)
        got, around = got[:rows], around[: rows + 2 * MARGIN]
        judged = np.arange(rows) >= self._settled_row - row
        if ends:
            judged[max(rows - self._ringing, 0) :] = False
        if rows > 1 or match.kind != FILTERED:
            before = self._recorded.read(row - 1, row) if row else np.full_like(got[:1], np.nan)
            for mark in self._inspector.inspect(got, around, before, judged):
                if len(within := mark.rows[mark.rows < kept]):
                    self.log.mark(mark._replace(rows=within), row, position, match.ratio)
                    self.unexplained += len(within) * (mark.kind == "bit" and np.isnan(mark.value))
        self.judged_rows += int(judged[:kept].sum())
        self._row += kept
        self._position += kept * match.ratio
        if match.kind == FILTERED and judged.sum() > _BLOCK // 4:
            self._keep_pace(
                got[judged], around[MARGIN:-MARGIN][judged], kept - int(judged.argmax())
            )
        self._chip_samples += self._position - position

    def _keep_pace(self, got: np.ndarray, wanted: np.ndarray, rows: int) -> None:
        """Follows a file whose clock is not the chip's."""
        match, wiring = self._match, self._match.wiring
        columns = wiring.clocks(8)
        wired = wanted[:, wiring.source[columns]] * wiring.gain[columns]
        error = match.levelled(got[:, columns] - wired - wiring.offset[columns])
        if np.median(error.std(axis=0) / (wired.std(axis=0) + 1e-9)) > max(0.3, 2 * match.misfit):
            return  # A fault, and no lag.
        lag, growth = lag_line(got[:, columns], wired)
        lag += growth * rows
        if match.drifts or abs(lag) > _NOTICED_LAG:
            self._position += lag * match.ratio
            match.ratio *= 1 + 0.5 * growth
            match.drifts = True

    def _follow(self, slip: Slip) -> None:
        ratio, sample, row = self._match.ratio, round(self._position), self._row
        count = max(round(abs(slip.shift) * ratio), 1)
        if self.first_sample is not None:  # Else it only corrects the first guess.
            if slip.shift > 0:
                self.log.add(Finding("gap", "samples lost", None, sample, count, row))
            else:
                what = "put in" if slip.strays > 1 else "recorded twice"
                first = sample if slip.strays > 1 else sample - count
                self.log.add(Finding("repeat", f"samples {what}", None, first, count, row))
            if len(self._single_slips) < 64:
                self._single_slips.append((row, slip.shift))
        self._row += slip.strays
        self._position += (slip.shift + slip.strays) * ratio
        self._settled_row = max(self._settled_row, self._row + self._ringing)

    def pace(self) -> float:
        """The chip's samples to one of the file's: by drift, or by single slips at even spaces."""
        rows = self._row - self.early_rows
        if self._match.drifts and abs(self._chip_samples - rows) > 0.15:
            return self._chip_samples / rows
        if len(self._single_slips) >= _LEAST_REGULAR_SLIPS:
            places, shifts = np.array(self._single_slips).T
            spaces = np.diff(places)
            if abs(shifts.mean()) == abs(shifts).max() == 1 and np.ptp(spaces) <= 1:
                return float(1 + shifts[0] / max(spaces.mean(), 2))
        return 1.0
