"""One row of the table: a paper's figure, ours, and the verdict."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nefil.reproduce.tolerance import Tolerance

EMERGENT = "emergent"
"""It follows from the design, and no parameter was set to meet it."""
FITTED = "fitted"
"""It is measured on samples, but a parameter of the model was set to meet it."""
CALCULATED = "calculated"
"""It is arithmetic on other figures."""
NOT_EMULATED = "not emulated"
ORIGINS = (EMERGENT, FITTED, CALCULATED, NOT_EMULATED)


@dataclass(frozen=True, eq=False)
class Figure:
    name: str
    unit: str
    _: KW_ONLY
    paper: float | Sequence[float] | str | None
    """Several for `same_order`. Words, or None, where the paper gives no number."""
    measured: ArrayLike | None
    """One number or several, each of which must be within. None or NaN is a miss."""
    tolerance: Tolerance | None
    origin: str | None
    method: str
    """How it is measured, in a sentence."""
    expected: float | Sequence[float] | None = None
    """What should follow from the design. If given, it is the value wanted, not the paper's."""
    reason: str = ""
    """Why ours differs from the paper's. With one, the row is marked as differing."""

    def __post_init__(self) -> None:
        if self.origin == NOT_EMULATED or (self.origin is None and self.measured is None):
            return
        if self.origin not in ORIGINS or self.tolerance is None:
            raise ValueError(f"{self.name}: give a tolerance, and an origin from {ORIGINS}.")
        if self.expected is not None and _is_numeric(self.paper) and not self.reason:
            raise ValueError(f"{self.name}: give the reason why the paper's value is not expected.")
        if self.is_ordering:
            if not 1 < len(self.wanted) == len(self.values):
                raise ValueError(f"{self.name}: an ordering needs as many values as the paper's.")
        elif len(self.wanted) > 1 or np.isnan(self.limits).any():
            raise ValueError(f"{self.name}: this tolerance needs one paper's or expected value.")

    @property
    def is_ordering(self) -> bool:
        return self.tolerance is not None and self.tolerance.limits is None

    @property
    def values(self) -> np.ndarray:
        """All that was measured, flat."""
        return _flat(self.measured)

    @property
    def wanted(self) -> np.ndarray:
        return _flat(self.paper if self.expected is None else self.expected)

    @property
    def limits(self) -> tuple[float, float]:
        """The lowest and highest values that pass."""
        if self.tolerance is None or self.tolerance.limits is None:
            return -math.inf, math.inf
        return self.tolerance.limits(float(self.wanted[0]) if len(self.wanted) else math.nan)

    @property
    def worst(self) -> float:
        """The measured value that is nearest to missing, or that misses by most."""
        (low, high), values = self.limits, self.values
        if not len(values) or np.isnan(values).any():
            return math.nan
        least, most = float(values.min()), float(values.max())
        if math.isinf(low) or math.isinf(high):
            return most if math.isinf(low) else least
        return least if least - low < high - most else most

    @property
    def within(self) -> bool | None:
        """None for a figure that is not emulated."""
        if self.origin == NOT_EMULATED:
            return None
        if self.is_ordering:
            ours, theirs = (np.sign(each[:, None] - each) for each in (self.values, self.wanted))
            return bool((ours == theirs)[theirs != 0].all())
        low, high = self.limits
        return bool(low <= self.worst <= high)

    @property
    def verdict(self) -> str:
        if self.within is None:
            return ""
        return "MISS" if not self.within else "differs" if self.reason else "ok"

    def to_dict(self) -> dict[str, Any]:
        several = len(self.values) > 1 and not self.is_ordering
        return {
            "name": self.name,
            "unit": self.unit,
            "paper": self.paper if isinstance(self.paper, str) else _plain(self.paper),
            "expected": _plain(self.expected),
            "measured": _plain(self.values if self.is_ordering else self.worst),
            "measured_range": _plain([self.values.min(), self.values.max()]) if several else None,
            "tolerance": self.tolerance_text() or None,
            "limits": _plain(self.limits) if self.tolerance and not self.is_ordering else None,
            "within": self.within,
            "origin": self.origin,
            "method": self.method,
            "reason": self.reason or None,
        }

    def paper_text(self) -> str:
        return self.paper if isinstance(self.paper, str) else self._text(_flat(self.paper), 6)

    def expected_text(self) -> str:
        return self._text(_flat(self.expected), 4)

    def measured_text(self) -> str:
        if self.is_ordering or len(self.values) < 2:
            return self._text(self.values, 4)
        ends = dict.fromkeys(_number(each, 4) for each in (self.values.min(), self.values.max()))
        return f"{' to '.join(ends)} {self.unit}".rstrip()

    def tolerance_text(self) -> str:
        if self.tolerance is None:
            return ""
        low, high = (_number(each, 4) for each in self.limits)
        # Beside a figure in percent, "±5 %" would read as relative.
        unit = "points" if self.unit == "%" and self.tolerance.text[0] == "±" else self.unit
        return self.tolerance.text.format(low=low, high=high, unit=unit).rstrip()

    def _text(self, values: np.ndarray, digits: int) -> str:
        numbers = ", ".join(_number(each, digits) for each in values)
        return f"{numbers} {self.unit}".rstrip() if numbers else ""


def not_emulated(
    name: str, unit: str = "", *, paper: float | str | None = None, reason: str
) -> Figure:
    """A figure of the paper that no emulation can give, such as power or area."""
    return Figure(
        name,
        unit,
        paper=paper,
        measured=None,
        tolerance=None,
        origin=NOT_EMULATED,
        method="",
        reason=reason,
    )


def failure(name: str, cause: str) -> Figure:
    """The miss that stands for an experiment that did not finish."""
    return Figure(
        name, "", paper=None, measured=None, tolerance=None, origin=None, method="", reason=cause
    )


def _is_numeric(value: object) -> bool:
    return value is not None and not isinstance(value, str)


def _flat(value: Any) -> np.ndarray:
    return np.asarray(value if _is_numeric(value) else (), np.float64).ravel()


def _plain(value: Any) -> Any:
    """For JSON, which has no NaN or infinity."""
    numbers = [each if math.isfinite(each) else None for each in _flat(value).tolist()]
    return numbers if len(numbers) > 1 else next(iter(numbers), None)


def _number(value: float, digits: int) -> str:
    """Whole digits are never rounded away: 31250 stays 31250."""
    whole_digits = len(f"{abs(value):.0f}") if abs(value) < 1e12 else 0
    return f"{value + 0.0:.{max(digits, whole_digits)}g}"
