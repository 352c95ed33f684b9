"""A converter's DNL and INL, from how often each code comes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nefil.errors import InputError

_MOST_CODES = 1 << 24


@dataclass(frozen=True, eq=False)
class Linearity:
    """One LSB is the mean code's width, so errors of gain and offset do not show."""

    codes: np.ndarray
    """All between the lowest and the highest seen. Those two have no known width."""
    dnl_lsb: np.ndarray
    """Each code's width, less one."""
    inl_lsb: np.ndarray
    """How far each code's lower edge lies above the line through the first and last edges."""
    inl_best_fit_lsb: np.ndarray
    """The same, from the least-squares line."""
    fewest_expected: float
    """Samples that the rarest code would get if all were as wide. DNL scatters by at most
    one over its root."""

    @property
    def missing_codes(self) -> np.ndarray:
        """Those narrower than a tenth of an LSB."""
        return self.codes[self.dnl_lsb <= -0.9]


def ramp_histogram(codes: ArrayLike) -> Linearity:
    """From the codes of a ramp, or of whole periods of a triangle. Their order does not matter."""
    lowest, below, count = _cumulative(codes)
    return _linearity(lowest, below, count * (below[-1] - below[0]))


def sine_histogram(codes: ArrayLike) -> Linearity:
    """From the codes of a sine, whose amplitude and offset need not be known.

    Record whole cycles (`coherent_frequency_hz`), and overdrive both ends by a few times the noise.
    """
    lowest, below, count = _cumulative(codes)
    edges = -np.cos(np.pi * below)
    return _linearity(lowest, edges, count * (edges[-1] - edges[0]) / np.pi)


def _cumulative(codes: ArrayLike) -> tuple[int, np.ndarray, int]:
    """The lowest code, the share of samples below each edge, and how many samples there are."""
    values = np.asarray(codes)
    if values.ndim != 1 or not len(values) or values.dtype.kind not in "iuf":
        raise InputError(f"codes has the shape {values.shape}; pass one converter's, as numbers.")
    if not np.isfinite(values).all() or (values != np.rint(values)).any():
        raise InputError("codes holds fractions, NaN or infinity; pass the converter's own codes.")
    lowest, span = int(values.min()), int(values.max()) - int(values.min()) + 1
    if not 4 <= span <= _MOST_CODES:
        raise InputError(f"the codes span {span:,}; a histogram needs from 4 to {_MOST_CODES:,}.")
    counts = np.bincount(values.astype(np.int64) - lowest)
    return lowest, np.cumsum(counts[:-1]) / len(values), len(values)


def _linearity(lowest: int, edges: np.ndarray, samples_at_least_density: float) -> Linearity:
    widths, number = np.diff(edges), np.arange(len(edges))
    if not widths.any():
        raise InputError("only the two end codes occur; the input must sweep those between.")
    inl_lsb = (edges - edges[0]) / widths.mean() - number
    best_line = np.polyval(np.polyfit(number, inl_lsb, 1), number)
    return Linearity(
        codes=lowest + 1 + number[:-1],
        dnl_lsb=widths / widths.mean() - 1,
        inl_lsb=inl_lsb[:-1],
        inl_best_fit_lsb=(inl_lsb - best_line)[:-1],
        fewest_expected=float(samples_at_least_density / len(widths)),
    )
