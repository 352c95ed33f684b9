"""The filter between two sets of channels, by least squares."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.signal import fftconvolve

_LEAK = 0.98
"""Of a pre-emphasis that keeps slow errors, which the taps are too short for, out of the fit."""


def fit_taps(got: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """One filter for all channels. ``sent`` has as many more rows as there are taps, less one."""
    count = len(sent) - len(got) + 1
    got, sent = (each[1:] - _LEAK * each[:-1].astype(np.float64) for each in (got, sent))
    got, sent = got - got.mean(axis=0), sent - sent.mean(axis=0)
    rows = len(got)

    def against(window: np.ndarray) -> np.ndarray:
        return fftconvolve(sent, window[::-1], "valid", axes=0).sum(axis=1)

    # Each row of the normal equations is the one above, moved on by a sample at both ends.
    head, tail = sent[: count - 1], sent[rows:]
    moved = tail @ tail.T - head @ head.T
    gram = np.empty((count, count))
    gram[0] = gram[:, 0] = against(sent[:rows])
    for row in range(1, count):
        gram[row, 1:] = gram[row - 1, :-1] + moved[row - 1]
    gram += (1e-7 * gram.diagonal().max() + 1e-12) * np.eye(count)
    return cho_solve(cho_factor(gram), against(got))[::-1]


def passband_gain(taps: np.ndarray, sent: np.ndarray) -> float:
    """The largest gain where there is signal to show it, with the sign of the first large tap."""
    size = max(len(taps), 64)
    pieces = sent[: len(sent) // size * size].reshape(-1, size, sent.shape[1])
    pieces = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(size)[:, None]
    power = (np.abs(np.fft.rfft(pieces, axis=1)) ** 2).mean(axis=(0, 2))
    gains = np.abs(np.fft.rfft(taps, size))[power >= np.median(power)]
    first = taps[np.argmax(np.abs(taps) >= 0.6 * np.abs(taps).max())]
    # Not the very largest: a high-pass filter's slow start spoils the lowest few bins.
    return float(np.copysign(np.quantile(gains[gains >= gains.max() / 2], 0.9), first))
