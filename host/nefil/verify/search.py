"""Where in the scenario a recording lies, by the noise that no other moment shares."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.signal.windows import hann, tukey

from nefil.verify.arrays import resampled, slopes
from nefil.verify.recorded import Recorded
from nefil.verify.reference import Reference

WINDOW = 4096
_CHUNK = 4 * WINDOW
_CERTAIN = 7.0
"""A peak this many σ high comes by chance once in 4e11 lags."""


class Anchor(NamedTuple):
    """A row of the file, and the scenario's sample that it holds."""

    row: int
    position: float
    ratio: float
    """The chip's samples to one of the file's."""
    rows: int = WINDOW
    """The window's length."""
    height: float = 0.0

    @property
    def certain(self) -> bool:
        return self.height > _CERTAIN


def _probes(values: np.ndarray, channels: int) -> np.ndarray:
    """The sum survives any order of the channels, and single ones survive mixed polarities."""
    each = slopes(values)
    return np.column_stack([each.sum(axis=1), each[:, [channels // 3, channels - 1]]])


def _spectrum(recorded: Recorded, row: int, ratio: float, rows: int) -> np.ndarray:
    """Of a window of the file, brought to the chip's rate."""
    probes = _probes(recorded.read(row, row + max(int(rows / ratio), 8)), recorded.channels)
    probes = resampled(
        lambda start, stop: probes[np.clip(np.arange(start, stop), 0, len(probes) - 1)],
        0,
        1 / ratio,
        max(int(len(probes) * ratio), 1),
    )
    tapered = probes * hann(len(probes))[:, None].astype(np.float32)
    return fft.rfft(tapered, _CHUNK, axis=0).conj()


def window_rows(recorded: Recorded) -> list[int]:
    """Several, as any one may hold a fault."""
    last = max(recorded.rows - WINDOW, 0)
    rows = (0, WINDOW // 2, WINDOW, 2 * WINDOW, last // 2, last)
    return sorted({min(row, last) for row in rows})


def anchors(
    recorded: Recorded,
    reference: Reference,
    latest: int,
    trials: Sequence[Anchor],
) -> Iterator[list[Anchor]]:
    """For each stretch of the scenario in turn, the best position for each trial's window.
    The file's first row is looked for up to the sample ``latest``."""
    spectra = [_spectrum(recorded, each.row, each.ratio, each.rows) for each in trials]
    end = min(latest + max(each.row * each.ratio for each in trials), reference.samples)
    taper = tukey(_CHUNK - 1, 0.02)[:, None].astype(np.float32)
    for start in range(-WINDOW // 2, int(end), _CHUNK - WINDOW):
        probes = _probes(reference.read(start, start + _CHUNK), recorded.channels)
        ours = fft.rfft(probes * taper, _CHUNK, axis=0)
        # Dividing by the power takes the tones out: they would match once in every period.
        power = uniform_filter1d(np.abs(ours).astype(np.float64) ** 2, 65, axis=0)
        ours /= power + 0.05 * np.median(power, axis=0) + 1e-6 * power.mean(axis=0) + 1e-20
        found = []
        for trial, theirs in zip(trials, spectra, strict=True):
            match = np.abs(fft.irfft(ours * theirs, axis=0))
            heights = (match / (np.sqrt((match**2).mean(axis=0)) + 1e-20)).max(axis=1)
            best = int(heights[: _CHUNK - WINDOW].argmax())
            found.append(trial._replace(position=start + best, height=float(heights[best])))
        yield found
