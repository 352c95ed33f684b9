"""Learns, from one aligned window, the plainest account of what the other system does."""

from dataclasses import replace

import numpy as np
from scipy.signal import fftconvolve

from nefil.verify.arrays import (
    baseline,
    flipped_bits,
    inside,
    lag_line,
    rms,
    runs,
    slopes,
    stuck_bits,
)
from nefil.verify.filter_fit import fit_taps, passband_gain
from nefil.verify.match import EXACT, FILTERED, RESCALED, Match, Wiring
from nefil.verify.recorded import Recorded
from nefil.verify.reference import Reference
from nefil.verify.search import Anchor

HALF_TAPS = 256
_STEADY_MISFIT = 0.008
_PIECE, _DISTANCE = 64, 15
_PASSBAND = (0.8, 1.15)
"""A filter's largest gain may lie this far from 1: gentle corners and ripple move it."""
_NOTICED_DRIFT = 0.05
"""Samples in a window."""


def _gains(got: np.ndarray, sent: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each channel's gain, offset and rms error, from the samples that are not clipped."""
    used = inside(got)
    count = used.sum(axis=0) + 1e-9
    got_mean, sent_mean = ((each * used).sum(0, np.float64) / count for each in (got, sent))
    y, x = (got - got_mean) * used, (sent - sent_mean) * used
    gain = (x * y).sum(axis=0) / ((x * x).sum(axis=0) + 1e-12)
    return gain, got_mean - gain * sent_mean, np.sqrt(((y - gain * x) ** 2).sum(axis=0) / count)


def _wiring(got: np.ndarray, sent: np.ndarray) -> Wiring:
    theirs, ours = slopes(got), slopes(sent)
    source = np.arange(got.shape[1])
    alike = (theirs * ours[:, source]).mean(axis=0)
    for column in np.flatnonzero(np.abs(alike) < 0.98):
        others = theirs[:, column] @ ours / len(ours)
        if abs(others[best := np.abs(others).argmax()]) > 1.02 * abs(alike[column]):
            source[column], alike[column] = best, others[best]
    trusted = np.abs(alike) >= 0.6 * np.quantile(np.abs(alike), 0.9)
    gain = np.where(alike < 0, -1, 1).astype(np.float32)
    return Wiring(source, gain, np.zeros_like(gain), trusted)


def _pieces(values: np.ndarray) -> np.ndarray:
    size = min(_PIECE, len(values))
    return values[: len(values) // size * size].reshape(-1, size, values.shape[1])


def _steady(got: np.ndarray, wanted: np.ndarray) -> slice:
    """The longest stretch in which no sample was lost or repeated."""
    theirs, ours = _pieces(slopes(got)), _pieces(slopes(wanted))
    energy = (theirs**2).sum(axis=1) * (ours**2).sum(axis=1)
    alike = np.median((theirs * ours).sum(axis=1) / np.sqrt(energy + 1e-12), axis=1)
    # A filter lowers the likeness, and makes it scatter.
    best = np.quantile(alike, 0.8) if alike.max() < 0.98 else alike.max()
    spans = runs(alike >= best - 0.03 - 1.5 * (1 - best) * min(best, 0.5))
    if not len(spans):
        return slice(0, len(got))
    start, stop = spans[np.ptp(spans, axis=1).argmax()].tolist()
    if stop - start > 4:
        start, stop = start + (start > 0), stop - (stop < len(alike))
    return slice(start * _PIECE, stop * _PIECE)


def _is_exact(got: np.ndarray, sent: np.ndarray) -> bool:
    """Faults spoil a channel, a bit or the peaks. Arithmetic spoils a little of everything."""
    equal = np.abs(got - sent) <= 0.002 + 1e-5 * np.abs(sent)
    sound = equal | (flipped_bits(got, sent) >= 0) | (~inside(got) & equal.any(axis=0))
    shares = sound.mean(axis=0) * inside(got).any(axis=0)
    for column in np.flatnonzero(shares < 1):
        shares[column] += bool(stuck_bits(got[:, column], sent[:, column]))
    # A gentle filter leaves most codes as they were, and moves the rest by a step.
    nudged = (np.abs(got - sent).max(axis=0) < 2.5) & (shares < 1)
    return bool(np.quantile(shares, 0.6) > 0.998 and nudged.sum() <= max(len(nudged) // 6, 1))


class _Window:
    def __init__(self, recorded: Recorded, reference: Reference, anchor: Anchor) -> None:
        self._recorded, self._reference = recorded, reference
        early = max(int(np.ceil(-anchor.position / anchor.ratio)), 0)
        row, position = anchor.row + early, anchor.position + early * anchor.ratio
        self.got = recorded.read(row, row + anchor.rows)
        wiring = Wiring.straight(recorded.channels)
        self.match = Match(EXACT, row, position, anchor.ratio, wiring, recorded.quantum)

    @property
    def _quantum(self) -> float:
        """A file of floats may have been rounded to the chip's steps before it was scaled."""
        return self._recorded.quantum or float(np.abs(self.got - np.rint(self.got)).max() < 0.01)

    def wire(self) -> None:
        sent = self.match.expected(self._reference, self.match.position, len(self.got))
        self.match.wiring = _wiring(self.got, sent)
        self.match.levels = sent.mean(axis=0)

    def _pair(self, match: Match, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        wanted = match.wired(self._reference, match.position, len(self.got), columns)
        return self.got[:, columns], wanted

    def unfiltered(self) -> Match | None:
        match, wiring = self.match, self.match.wiring
        columns = wiring.clocks(64)
        got, wanted = self._pair(match, columns)
        steady = _steady(got, wanted)
        got, sent = got[steady], wanted[steady] * wiring.gain[columns]
        gain, offset, error = _gains(got, sent)
        scale = float(np.median(np.abs(gain))) if self._recorded.unscaled else 1.0
        if not scale:
            return None
        if self._recorded.unscaled and _is_exact(
            got / (shift := 2 ** np.rint(np.log2(scale))), sent
        ):
            return replace(match, scale=float(shift), quantum=1.0)
        if match.quantum < 1.001 and _is_exact(got, sent):
            return replace(match, quantum=1.0)
        quantum, noise = self._quantum, float(np.median(error))
        level_lost = np.median(np.abs(offset)) > 2 * np.median(np.abs(got.mean(axis=0))) + quantum
        # Rounding leaves 0.29 of the quantum, and so does cutting towards zero, once undone.
        uncut = np.median(_gains(got + np.sign(got) * quantum / 2, sent)[2])
        if level_lost or min(noise, uncut) > 0.32 * quantum + 1e-5 * np.median(rms(got)):
            return None
        gains, offsets = wiring.gain.copy(), wiring.offset.copy()
        gains[columns], offsets[columns] = gain / scale, offset / scale
        wiring = Wiring(wiring.source, gains, offsets, np.isin(np.arange(len(gains)), columns))
        return replace(
            match,
            kind=RESCALED,
            wiring=wiring,
            scale=scale,
            quantum=quantum / scale,
            noise=noise / scale,
        )

    def filtered(self, plain: Match) -> Match:
        """Fitted twice: the second time without the channels that the first shows to be odd."""
        wiring, columns = plain.wiring, plain.wiring.clocks()
        steady = _steady(*self._pair(plain, columns))
        start, stop = steady.start, min(steady.stop, len(self.got))
        if stop - start > 6 * HALF_TAPS:  # A filter rings at the ends of a file.
            start, stop = start + HALF_TAPS, stop - HALF_TAPS
        half = min(HALF_TAPS, (stop - start) * len(columns) // 32, (stop - start) // 3)
        position, rows = plain.position + (start - half) * plain.ratio, stop - start + 2 * half
        sent = plain.expected(self._reference, position, rows, wiring.source[columns])
        centred = sent - plain.levels[wiring.source[columns]]
        got = self.got[start:stop, columns]
        signs = wiring.gain[columns] * np.sign(wiring.gain[columns].sum() + 0.5)
        weights, usual = signs, np.ones(len(columns), bool)
        for _ in range(2):
            taps = fit_taps((got / weights)[:, usual], centred[:, usual])
            wanted = fftconvolve(centred, taps[:, None], "valid", axes=0)
            # Differences shed a slow error, and over this distance they keep a smooth signal.
            theirs, ours = (each[_DISTANCE:] - each[:-_DISTANCE] for each in (got, wanted))
            gain, _, error = _gains(theirs, ours)
            share = error / rms(theirs)
            usual = (share <= 1.5 * np.median(share)) & (gain != 0)
            if not usual.any():
                return replace(plain, kind=FILTERED, misfit=np.inf)
            weights = np.where(usual, gain, 1) / np.median(np.abs(gain[usual]))

        peak = passband_gain(taps, centred)
        scale = abs(peak) if self._recorded.unscaled else 1.0
        as_it_should = _PASSBAND[0] < abs(peak) / scale < _PASSBAND[1]
        divisor = float(np.copysign(scale if as_it_should else peak, peak))
        error = got - wanted * gain
        fast = rms(error - baseline(error))
        levels = plain.levels[wiring.source[columns]] * gain * divisor
        keeps_level = bool(
            abs(taps.sum() / divisor - 1) < 0.1
            and np.median(rms(error) / fast) < 1.1
            and np.median(np.abs(error.mean(axis=0) - levels) - np.abs(error.mean(axis=0))) <= 0
        )
        taps = taps / divisor
        if keeps_level:
            taps += (1 - taps.sum()) / len(taps)
        gains = np.ones_like(wiring.gain)
        gains[columns] = gain * divisor / scale
        trusted = np.isin(np.arange(len(gains)), columns[usual])
        rounding = 0.3 * self._quantum
        beyond_rounding = np.sqrt(np.maximum(fast**2 - rounding**2, 0))
        return replace(
            plain,
            kind=FILTERED,
            wiring=Wiring(wiring.source, gains, np.zeros_like(gains), trusted),
            scale=scale,
            quantum=self._quantum / scale,
            noise=float(np.median(fast[usual])) / scale,
            misfit=float(np.median((beyond_rounding / rms(wanted * gain))[usual])),
            taps=taps.astype(np.float32),
            keeps_level=keeps_level,
        )

    def retimed(self) -> Match:
        """With the ratio at which the lag stays the same through the window."""
        match, columns, reach = self.match, self.match.wiring.clocks(), 8
        for _ in range(2):
            got, wanted = (slopes(each) for each in self._pair(match, columns))
            size = min(4 * _PIECE, len(got) // 4)
            middles, lags = np.arange(reach + size // 2, len(got) - size // 2 - reach, size), []
            for start in middles - size // 2:
                around = wanted[start - reach : start + size + reach]
                alike = fftconvolve(around, got[start : start + size][::-1], "valid", axes=0).sum(1)
                best = int(alike[1:-1].argmax()) + 1
                left, top, right = alike[best - 1 : best + 2]
                lags.append(
                    best - reach + (left - right) / min(2 * (left + right) - 4 * top, -1e-9)
                )
            # Medians, as a lost sample is a step in the lag and not a slope.
            apart = max(len(lags) // 4, 1)
            growth = float(np.median(np.subtract(lags[apart:], lags[:-apart]))) / (apart * size)
            match = _moved(match, float(np.median(lags - growth * middles)), growth)
        for _ in range(2):
            match = _moved(match, *lag_line(*self._pair(match, columns)))
        return match


def _moved(match: Match, lag: float, growth: float) -> Match:
    ratio = match.ratio * (1 + float(np.clip(growth, -0.02, 0.02)))
    lag = float(np.clip(lag, -16, 16))
    return replace(match, position=match.position + lag * match.ratio, ratio=ratio, drifts=True)


def plain_match(recorded: Recorded, reference: Reference, anchor: Anchor) -> Match | None:
    """Exact or rescaled. Only equal codes may vouch for an anchor that is not certain."""
    window = _Window(recorded, reference, anchor)
    if anchor.ratio != 1 or len(window.got) < _PIECE:
        return None
    window.wire()
    match = window.unfiltered()
    return match if match and (match.kind == EXACT or anchor.certain) else None


def filtered_match(recorded: Recorded, reference: Reference, anchor: Anchor) -> Match | None:
    """The anchor must be certain: a filter can turn any tone into another of its frequency."""
    window = _Window(recorded, reference, anchor)
    if len(window.got) < 4 * _PIECE:
        return None
    window.wire()
    steady = window.filtered(window.match) if anchor.ratio == 1 else None
    if steady and steady.misfit <= _STEADY_MISFIT:
        return steady
    retimed = window.retimed()
    if abs(retimed.ratio - 1) * len(window.got) <= _NOTICED_DRIFT:
        return steady
    drifting = window.filtered(retimed)
    return steady if steady and drifting.misfit > 0.7 * steady.misfit else drifting
