"""The limits that a point must keep, and the share of points that do."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from nefil.errors import InputError, unknown
from nefil.parameters import Parameter, blamed, parse_table
from nefil.units import parse_quantity

_KEYS = (Parameter("min", "The least.", None), Parameter("max", "The most.", None))
_Z_95 = 1.959964


@dataclass(frozen=True)
class Limit:
    figure: str
    low: float | None
    high: float | None

    def holds(self, value: float | None) -> bool:
        """A figure that could not be measured keeps no limit."""
        if value is None:
            return False
        return (self.low is None or value >= self.low) and (self.high is None or value <= self.high)

    def __str__(self) -> str:
        ends = (("≥", self.low), ("≤", self.high))
        return f"{self.figure} " + " and ".join(f"{s} {v:g}" for s, v in ends if v is not None)


def _number(figure: str, given: Any) -> float | None:
    """A bare number is in the unit that the figure's name ends in."""
    if given is None:
        return None
    if isinstance(given, str) and figure.endswith("_uv") and given.strip()[-1:].isalpha():
        return float(f"{parse_quantity(given, 'V') * 1e6:.12g}")
    if isinstance(given, str):
        given = given.strip().lower().removesuffix(figure.rpartition("_")[2])
    return parse_quantity(given, "")


def parse_limits(table: Any, figures: Sequence[str]) -> list[Limit]:
    if not isinstance(table, Mapping):
        raise InputError("give a table, with lines such as noise_uv = { max = 7 }.")
    limits = []
    for figure, ends in table.items():
        if figure not in figures:
            raise InputError(unknown("figure", figure, figures))
        with blamed(figure):
            if not isinstance(ends, Mapping) or not ends:
                raise InputError("give { min = ... }, { max = ... } or both.")
            low, high = (_number(figure, each) for each in parse_table(_KEYS, ends).values())
            if low is not None and high is not None and low > high:
                raise InputError(f"min, {low:g}, is above max, {high:g}.")
        limits.append(Limit(figure, low, high))
    return limits


def yield_interval(passed: int, points: int) -> tuple[float, float]:
    """Wilson's 95% interval, which holds if the points are independent draws."""
    middle = passed + _Z_95**2 / 2
    reach = _Z_95 * math.sqrt(passed * (points - passed) / points + _Z_95**2 / 4)
    low, high = ((middle + sign * reach) / (points + _Z_95**2) for sign in (-1, 1))
    return max(round(low, 4), 0.0), min(round(high, 4), 1.0)
