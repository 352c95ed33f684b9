"""What is wrong with each channel of an aligned block."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from nefil.verify.arrays import flipped_bits, inside, rms, runs, slopes, stuck_bits
from nefil.verify.match import EXACT, FILTERED, RESCALED, Match

MARGIN = 64
"""Expected rows on either side of a block: the largest skew that is found."""
_APART = 64
"""Wrong samples with more right ones between them are separate faults."""
_BURSTS_APART = 1024
_LEAST_FIT, _LEAST_DEAD = 12, 8
_SHORT_HALF = 8
_GAIN_ERROR = {EXACT: 0.0, FILTERED: 0.02}
_RESCALED_GAIN_ERROR = 0.005


class Mark(NamedTuple):
    kind: str
    channel: int
    """-1 for all."""
    rows: np.ndarray
    value: float = np.nan
    """A gain, an offset or level in steps, a delay in samples, a mask of bits or a channel."""


class _Fit(NamedTuple):
    """got[n] = gain × sent[n - lag, source] + offset."""

    source: int
    lag: int
    gain: float
    offset: float
    fraction: float = 0.0
    """A further delay, of less than a sample."""
    reshaped: bool = False
    """Whether it took a filter of the channel's own."""


class Inspector:
    """It keeps the match's wiring up to date, so that faulty channels can still tell the time."""

    def __init__(self, match: Match) -> None:
        self._match = match
        self._fits: dict[int, _Fit] = {}
        self._rails: set[float] = set()
        self.nudged: set[int] = set()
        """Channels that were a step off now and then, for no cause that has a name."""
        self._least_gain = _GAIN_ERROR.get(match.kind, _RESCALED_GAIN_ERROR)

    def inspect(
        self, got: np.ndarray, around: np.ndarray, before: np.ndarray, judged: np.ndarray
    ) -> list[Mark]:
        """``around`` has a margin, ``before`` is the previous row, and ``judged`` picks rows."""
        match, wiring = self._match, self._match.wiring
        wanted = around[MARGIN:-MARGIN, : got.shape[1]]
        error, tolerance = got - wanted, match.tolerance(wanted)
        wrong = (np.abs(match.levelled(error)) > tolerance) & judged[:, None]
        marks = []
        if wrong.any() and (blank := _blank_rows(got, before, wrong)).any():
            blank = _with_transients(blank, wrong)
            marks.append(Mark("gap", -1, np.flatnonzero(blank)))
            judged = judged & ~blank
            wrong[blank] = False
        biased = self._biased(error[judged], wanted[judged])
        suspects = wrong.any(axis=0) | biased
        trusted = wiring.trusted.copy()
        if judged.sum() >= _APART:
            sound = ~suspects & (np.ptp(wanted, axis=0) > 0)
            wiring.source[sound], trusted[sound] = np.flatnonzero(sound), True
            wiring.gain[sound], wiring.offset[sound] = 1, 0
        for channel in np.flatnonzero(suspects).tolist():
            case = _Case(match, channel, np.ascontiguousarray(got[:, channel]), around, judged)
            marks += self._explain(case, wrong[:, channel].copy(), biased[channel], trusted)
        if trusted.any():
            wiring.trusted = trusted
        return sorted(marks, key=lambda mark: mark.rows[:1].tolist())

    def _biased(self, error: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """Channels whose gain or offset is wrong by less than any one sample can show."""
        match = self._match
        if match.kind == EXACT or len(error) < 4 * _APART:
            return np.zeros(error.shape[1], bool)
        level, spread = error.mean(axis=0), rms(wanted)
        x, y = wanted - wanted.mean(axis=0), error
        if not match.keeps_level:
            x, y = np.diff(x, axis=0), np.diff(y, axis=0)
        gain = np.einsum("nc,nc->c", x, y) / (np.einsum("nc,nc->c", x, x) + 1e-12)
        sigma, channels = match.sigma(wanted), np.arange(error.shape[1])
        return self._gain_is_off(1 + gain, spread, sigma, len(error)) | (
            np.abs(self._excess(level, channels)) > self._least_offset(spread, sigma)
        )

    def _gain_is_off(
        self, gain: np.ndarray | float, spread: np.ndarray, sigma: np.ndarray, rows: int
    ) -> np.ndarray:
        match = self._match
        # Cutting towards zero shrinks a signal by up to half the quantum.
        rounding = (0.5 if match.kind == RESCALED else 0.05) * match.quantum
        unsure = (rounding + sigma * (20 / np.sqrt(rows) + match.drifts)) / spread
        # A fitted filter's error at one channel's tone looks like a gain.
        return np.abs(np.abs(gain) - 1) > self._least_gain + unsure + 3 * match.misfit

    def _least_offset(self, spread: np.ndarray, sigma: np.ndarray) -> np.ndarray:
        match = self._match
        share = 0.0 if match.kind != FILTERED else 0.05 if match.keeps_level else 0.25
        return 0.75 * match.quantum + sigma + share * spread + 0.01

    def _excess(self, offset: np.ndarray | float, source: np.ndarray | int) -> np.ndarray:
        """A high-pass filter may leave anything from all of a channel's level to none."""
        match = self._match
        if match.kind != FILTERED:
            return np.asarray(offset)
        level = match.levels[source]
        low, high = np.minimum(level, 0), np.maximum(level, 0)
        if match.keeps_level:
            low, high = -0.02 * np.abs(level), 0.02 * np.abs(level)
        return offset - np.clip(offset, low, high)

    def _explain(
        self, case: "_Case", wrong: np.ndarray, biased: bool, trusted: np.ndarray
    ) -> Iterator[Mark]:
        match, channel, got = self._match, case.channel, case.got
        wanted, rows = case.sent(channel, 0).copy(), np.arange(len(got))
        for start, stop in case.dead(wrong, wanted):
            yield Mark("dead", channel, case.widened(rows[start:stop]), float(got[start]))
            wrong[start:stop] = case.usable[start:stop] = False
            trusted[channel] &= stop < len(got)
            biased = False

        spans = _clusters(wrong, case.usable)
        nudged = np.abs(got - wanted).max() < 1.01
        if biased and not any(stop - start > len(got) // 16 for start, stop in spans):
            spans = [(0, len(got))]
        elif (biased and match.kind == FILTERED) or (len(spans) > 2 and nudged):
            # Only the peaks of such a fault exceed the tolerance, and they come in bursts.
            start, stop, judged = spans[0][0], spans[-1][1], np.flatnonzero(case.judged)
            start = 0 if start < judged[0] + _BURSTS_APART else start
            spans = [(start, len(got) if stop > judged[-1] - _BURSTS_APART else stop)]
        for start, stop in spans:
            span = slice(start, stop)
            faulty = wrong[span] & case.usable[span]
            if match.kind == EXACT:
                bits = flipped_bits(got[span][faulty], wanted[span][faulty])
                if len(bits) and bits.min() == bits.max() >= 0:
                    continue
                if mask := stuck_bits(
                    got[span][case.judged[span]], wanted[span][case.judged[span]]
                ):
                    yield Mark("bit", channel, rows[span][wrong[span]], mask)
                    wrong[span] = False
                    continue
            found = case.fit(span, self._fits.get(channel))
            # Some filter makes anything of next to nothing.
            unexplained = not found or (found[0].reshaped and abs(found[0].gain) < 0.25)
            if unexplained and faulty.sum() > _LEAST_FIT and case.is_quiet(span):
                yield Mark("dead", channel, rows[span][case.judged[span]], got[span].mean())
                wrong[span], trusted[channel] = False, trusted[channel] and stop < len(got)
                continue
            if not found:
                continue
            fit, fitted, still_wrong = found
            fitful = len(spans) > 1 or not wrong[span].all()
            if nudged and fitful and (fit.reshaped or abs(fit.gain - 1) < 1e-3):
                self.nudged.add(channel)
            if not (faults := list(self._faults(case, fit, span))):
                continue
            self._fits[channel] = fit
            alive = case.widened(rows[span][(case.usable | wrong)[span]])
            yield from (Mark(kind, channel, alive, value) for kind, value in faults)
            wanted[span] = fitted
            wrong[span] = still_wrong & (case.usable | wrong)[span]
            if fit.lag or fit.reshaped:  # Its neighbours in time may lie beyond a slip.
                edge = abs(fit.lag) + 2 * _SHORT_HALF * fit.reshaped
                wrong[: start + edge][start:] = wrong[max(stop - edge, start) : stop] = False
            if stop > len(got) - _APART:
                wiring = match.wiring
                wiring.source[channel], wiring.gain[channel] = fit.source, fit.gain
                wiring.offset[channel] = fit.offset
                trusted[channel] = not (fit.lag or fit.reshaped)
        yield from self._strays(case, wrong, wanted)

    def _faults(self, case: "_Case", fit: _Fit, span: slice) -> Iterator[tuple[str, float]]:
        sent = case.sent(fit.source, fit.lag)[span]
        spread, sigma = rms(sent), self._match.sigma(sent)
        if fit.source != case.channel:
            yield "swap", fit.source
        skewed = abs(fit.lag + fit.fraction) > 0.03
        if skewed:
            yield "skew", fit.lag + fit.fraction
        if fit.gain < 0:
            yield "polarity", np.nan
        if fit.reshaped and not skewed:
            yield "gain", np.nan
        elif self._gain_is_off(fit.gain, spread, sigma + fit.reshaped * spread, len(sent)):
            yield "gain", abs(fit.gain)
        # Inverting the bits, or rounding after a gain, moves the level by a step.
        slack = self._match.quantum * (abs(fit.gain - 1) > 1e-3)
        slack += abs(sent.mean()) * (0.02 if fit.reshaped else 1e-3) * (fit.gain != 1)
        excess = self._excess(fit.offset / fit.gain, fit.source) * fit.gain
        if abs(excess) > self._least_offset(spread, sigma) * max(abs(fit.gain), 1) + slack:
            yield "offset", fit.offset if self._match.keeps_level else float(excess)

    def _strays(self, case: "_Case", wrong: np.ndarray, wanted: np.ndarray) -> Iterator[Mark]:
        """Single samples: cut off at a rail, or changed."""
        got, exact = case.got, self._match.kind == EXACT
        if not wrong.any():
            return
        bits = flipped_bits(got, wanted) if exact else np.full(len(got), -1)
        others, cut_off = bits[wrong & inside(got)], np.zeros_like(wrong)
        for rail, beyond in ((got.max(), wanted > got), (got.min(), wanted < got)):
            clipped = wrong & (got == rail) & beyond
            known = float(rail) in self._rails
            # A stuck bit also holds the peaks back, but not the peaks alone.
            by_a_bit = (bits[clipped] >= 0).all() and (
                np.isin(bits[clipped], others).all() or not (known or clipped.sum() > 1)
            )
            if clipped.any() and not by_a_bit and len(others) < _APART * clipped.sum():
                if len(self._rails) < 4 * len(self._match.wiring.gain):
                    self._rails.add(float(rail))
                cut_off |= clipped
        if len(rows := np.flatnonzero(cut_off)):
            yield Mark("clipping", case.channel, rows, float(np.abs(got[rows]).max()))
        if len(rows := np.flatnonzero(wrong & ~cut_off)):
            low, high = bits[rows].min(), bits[rows].max()
            if low < 0 and len(rows) >= _LEAST_DEAD and np.abs(got - wanted).max() < 1.01:
                self.nudged.add(case.channel)
            yield Mark("bit", case.channel, rows, 1 << int(low) if low == high >= 0 else np.nan)


def _blank_rows(got: np.ndarray, before: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """Rows that fill a gap: they repeat the one before, or have one value on every channel."""
    if got.shape[1] < 4:
        return np.zeros(len(got), bool)
    held = (got == np.vstack([before, got[:-1]])).all(axis=1)
    alive = np.ptp(got, axis=0) > 0
    amiss = wrong[:, alive] if alive.any() else wrong
    return (held | (np.ptp(got, axis=1) == 0)) & (amiss.mean(axis=1) > 0.3)


def _with_transients(blank: np.ndarray, wrong: np.ndarray) -> np.ndarray:
    """A decoder's filter smears a drop-out over the rows on either side."""
    blank = blank.copy()
    widely = wrong.mean(axis=1) > 0.3
    for start, stop in runs(blank | widely).tolist():
        if len(within := np.flatnonzero(blank[start:stop])) >= _LEAST_DEAD:
            first, last = start + within[[0, -1]]
            blank[start:first] = first - start < _APART
            blank[last + 1 : stop] = stop - last < _APART
    return blank


def _clusters(wrong: np.ndarray, usable: np.ndarray) -> list[tuple[int, int]]:
    """Stretches that are wrong in more than their peaks."""
    if not (wrong & usable).any():
        return []
    rows = np.flatnonzero(wrong)
    groups = np.split(rows, np.flatnonzero(np.diff(rows) > _APART) + 1)
    return [(int(each[0]), int(each[-1]) + 1) for each in groups if usable[each].any()]


class _Case:
    """One suspect channel in one block."""

    def __init__(
        self, match: Match, channel: int, got: np.ndarray, around: np.ndarray, judged: np.ndarray
    ) -> None:
        self.channel, self.got, self.judged = channel, got, judged
        self._match, self._around = match, around
        self.usable = judged & inside(got)

    def sent(self, source: int, lag: int) -> np.ndarray:
        return self._around[MARGIN - lag : MARGIN - lag + len(self.got), source]

    def dead(self, wrong: np.ndarray, wanted: np.ndarray) -> Iterator[tuple[int, int]]:
        """Stretches of one value, other than clipped peaks and a quiet channel's own."""
        got = self.got
        spans = runs((got[1:] == got[:-1]) & self.judged[1:] & self.judged[:-1]) + np.array([0, 1])
        # A smooth signal in coarse steps stands still by itself.
        still = (np.abs(np.diff(wanted)) < self._match.quantum).mean()
        least = (
            _LEAST_DEAD
            if still < 0.02 and self._match.kind != FILTERED
            else 24 / max(1 - still, 0.25) ** 2
        )
        for start, stop in spans[np.ptp(spans, axis=1) >= least].tolist():
            level, missed = got[start], wanted[start:stop]
            clipped = stop - start < len(got) and (
                (level == got.max() and missed.min() >= level - 1)
                or (level == got.min() and missed.max() <= level + 1)
            )
            moving = np.count_nonzero(np.abs(np.diff(missed)) > self._match.quantum)
            if wrong[start:stop].any() and not clipped and moving > min(len(missed) / 2, 32):
                yield start, stop

    def widened(self, rows: np.ndarray) -> np.ndarray:
        """A fault that reaches a filter's ringing is taken to last through it."""
        if self._match.kind != FILTERED:
            return rows
        first, last = np.flatnonzero(self.judged)[[0, -1]]
        before = np.arange(rows[0] if rows[0] < first + _APART else 0)
        after = np.arange(rows[-1] + 1, len(self.got) if rows[-1] > last - _APART else 0)
        return np.r_[before, rows, after]

    def is_quiet(self, span: slice) -> bool:
        """An input that is shorted leaves a slow tail behind a high-pass, so slopes count too."""
        kept = self.judged[span]
        got, sent = self.got[span][kept], self.sent(self.channel, 0)[span][kept]
        if len(got) < _LEAST_FIT:
            return False
        theirs, ours = (np.quantile(np.abs(np.diff(each)), 0.8) for each in (got, sent))
        return bool(rms(got) < 0.25 * rms(sent) or theirs < 0.25 * ours)

    def fit(self, span: slice, last: _Fit | None) -> tuple[_Fit, np.ndarray, np.ndarray] | None:
        """The fit, the samples that it gives, and those that it leaves wrong."""
        if self.usable[span].sum() < _LEAST_FIT:
            # Too few to fit, but they may be the end of a fault that is known.
            if last and not last.reshaped and span.start < _APART:
                return self._judged(
                    span, last, last.gain * self.sent(*last[:2])[span] + last.offset
                )
            return None
        for source, lag in dict.fromkeys(
            [last[:2] if last else (self.channel, 0), (self.channel, 0)]
        ):
            if found := self._scaled(span, source, lag):
                return found
        source, lag = self._likest(span)
        return self._scaled(span, source, lag) or self._reshaped(span, source, lag)

    def _likest(self, span: slice) -> tuple[int, int]:
        """Any channel within two samples, or its own within the margin."""
        start = span.start + int(self.usable[span].argmax())
        rows = min(span.stop - start, 1024)
        theirs = slopes(self.got[start : start + rows])
        ours = slopes(self._around[start : start + rows + 2 * MARGIN])
        alike = np.zeros((2 * MARGIN + 1, ours.shape[1]))
        for at in range(MARGIN - 2, MARGIN + 3):
            alike[at] = theirs @ ours[at : at + rows - 1]
        alike[:, self.channel] = np.correlate(ours[:, self.channel], theirs)
        at, source = divmod(int(np.abs(alike).argmax()), alike.shape[1])
        return source, MARGIN - at

    def _scaled(
        self, span: slice, source: int, lag: int
    ) -> tuple[_Fit, np.ndarray, np.ndarray] | None:
        got, sent = self.got[span].astype(np.float64), self.sent(source, lag)[span]
        used, keeps_level = self.usable[span], self._match.keeps_level
        x, y = sent[used].astype(np.float64), got[used]
        if not keeps_level:
            x, y = np.diff(x), np.diff(y)
        kept = np.ones(len(x), bool)
        for _ in range(3):  # Each round drops the strays of the last.
            centred = x[kept] - x[kept].mean()
            gain = float(centred @ y[kept] / (centred @ centred + 1e-12))
            error = y - gain * x
            error = np.abs(error - np.median(error))
            if (within := error <= 5 * np.median(error) + self._match.quantum + 1e-3).all():
                break
            kept = within
        rest = (got - gain * sent)[used]
        offset = float(rest[kept].mean() if keeps_level else np.median(rest))
        return self._judged(span, _Fit(source, lag, gain, offset), gain * sent + offset)

    def _reshaped(
        self, span: slice, source: int, lag: int
    ) -> tuple[_Fit, np.ndarray, np.ndarray] | None:
        """By a short filter, which also gives a delay of a fraction of a sample."""
        used, half = self.usable[span], _SHORT_HALF
        if used.sum() < 16 * half or abs(lag) > MARGIN - half:
            return None
        first = MARGIN - lag - half + span.start
        sent = self._around[first : first + len(used) + 2 * half, source].astype(np.float64)
        level = sent.mean()
        delayed = sliding_window_view(sent - level, 2 * half + 1)[:, ::-1]
        terms = np.column_stack([delayed, np.ones(len(used))])
        x, y = terms[used], self.got[span][used]
        *taps, mean = solution = np.linalg.lstsq(x.T @ x, x.T @ y, rcond=1e-9)[0]
        turn = 2 * np.pi / 32
        response = np.exp(-1j * turn * np.arange(-half, half + 1)) @ np.array(taps)
        gain = float(np.copysign(abs(response), response.real)) or 1.0
        fraction = float(-np.angle(response / gain) / turn)
        fit = _Fit(source, lag, gain, float(mean - gain * level), fraction, True)
        slack = 0.5 * float(rms(np.diff(sent))) * (abs(fraction) > 0.03)
        return self._judged(span, fit, terms @ solution, slack)

    def _judged(
        self, span: slice, fit: _Fit, fitted: np.ndarray, slack: float = 0.0
    ) -> tuple[_Fit, np.ndarray, np.ndarray] | None:
        match, got = self._match, self.got[span]
        # A gain scales the match's own error, and the result is rounded once more.
        tolerance = match.tolerance(fitted) * max(abs(fit.gain), 1) + slack
        error, used = np.abs(match.levelled(got - fitted)), self.usable[span]
        if not used.any():
            return None
        tolerance += min(1.25 * match.quantum + 0.01, 4 * np.quantile(error[used], 0.85))
        wrong = error > tolerance
        if wrong[used].mean() > 0.1 or abs(fit.gain) < 0.01:
            return None
        if used.sum() >= _LEAST_FIT and np.median(error[used]) > 0.4 * rms(got[used]):
            return None  # Within the tolerance only because it is so small.
        return fit, fitted, wrong
