"""A table's column of times or sample numbers: whether it is even, and the rate that it states."""

import contextlib
import math
from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.options import RATE
from nefil.units import parse_quantity

_UNEVEN = 1.9
"""A lost row doubles a step. Times that are rounded finely enough to show one do less."""
_SLOWEST_BARE_HZ = 100.0
"""Were such times in ms, the rate would be 100 kHz or more. So they are in seconds."""


class TimeColumn:
    """Give it every block in order."""

    def __init__(self, path: Path, name: str, unit: str) -> None:
        self._path, self._name, self._unit_s = path, name, None
        with contextlib.suppress(InputError):
            self._unit_s = parse_quantity(f"1 {unit}", "s") if unit else None
        self._last, self._rows, self._usual = np.zeros(0), 0, math.nan
        self._first_uneven: tuple[int, float, float] | None = None
        self._steps, self._span, self._least, self._most = 0, 0.0, math.inf, 0.0
        self.rises = True

    def add(self, times: np.ndarray) -> None:
        first, joined = self._rows - len(self._last), np.concatenate([self._last, times])
        self._last, self._rows = times[-1:], self._rows + len(times)
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(joined)
            if len(steps) and not first:
                self._usual = float(np.quantile(steps, 0.25, method="lower"))
            even = (steps > self._usual / _UNEVEN) & (steps < self._usual * _UNEVEN)
        self.rises &= bool((steps > 0).all())
        if not even.all() and not self._first_uneven:
            at = int(even.argmin())
            self._first_uneven = first + at + 1, joined[at], joined[at + 1]
        steps = steps[even]
        self._steps, self._span = self._steps + len(steps), self._span + steps.sum()
        self._least, self._most = steps.min(initial=self._least), steps.max(initial=self._most)

    def require_even(self) -> None:
        if self._first_uneven:
            sample, before, after = self._first_uneven
            raise InputError(
                f"{self._path}: the recording has a gap, or its times have too few digits: at "
                f"sample {sample} they go from {before:.12g} to {after:.12g}. Give one continuous "
                "stretch."
            )

    def rate_hz(self, given_hz: float | None) -> float | None:
        """The roundest rate that the times allow. None if they only count the samples."""
        if not self._steps or (self._unit_s is None and self._least == self._most == 1):
            return given_hz
        per_unit = self._steps / self._span
        slack = (self._most - self._least) / self._span + 1e-9
        for unit_s in [self._unit_s] if self._unit_s else [1, 1e-3, 1e-6]:
            if given_hz and math.isclose(per_unit / unit_s, given_hz, rel_tol=slack + 1e-5):
                return given_hz
        if not self._unit_s and per_unit < _SLOWEST_BARE_HZ:
            raise InputError(
                f"{self._path}: the column {self._name[:40]!r} has no unit, and steps by "
                f"{1 / per_unit:.6g}. Name it 'time (s)' or 'time (ms)', or give {RATE} to match."
            )
        exact_hz = per_unit / (self._unit_s or 1)
        rounded = (float(f"{exact_hz:.{digits}g}") for digits in range(1, 18))
        return next(each for each in rounded if math.isclose(each, exact_hz, rel_tol=slack))
