"""How near to the wanted value a measured one must lie."""

import math
from collections.abc import Callable
from dataclasses import dataclass

_ROUNDING = 1e-12
"""Of floats, relative: all that `exactly` forgives."""


@dataclass(frozen=True)
class Tolerance:
    limits: Callable[[float], tuple[float, float]] | None
    """The lowest and highest that pass, given the wanted value. An ordering has none."""
    text: str
    """``{low}`` and ``{high}`` stand for the limits, and ``{unit}`` for the figure's unit."""


def plus_minus(amount: float) -> Tolerance:
    """In the figure's own unit."""
    return Tolerance(lambda wanted: (wanted - amount, wanted + amount), f"±{amount:g} {{unit}}")


def percent(amount: float) -> Tolerance:
    """Plus or minus so many hundredths of the wanted value."""

    def limits(wanted: float) -> tuple[float, float]:
        return wanted - abs(wanted) * amount / 100, wanted + abs(wanted) * amount / 100

    return Tolerance(limits, f"±{amount:g}%")


def factor(ratio: float) -> Tolerance:
    """From the wanted value over ``ratio`` to the wanted value times it."""

    def limits(wanted: float) -> tuple[float, float]:
        return min(wanted / ratio, wanted * ratio), max(wanted / ratio, wanted * ratio)

    return Tolerance(limits, f"within {ratio:g}×")


def at_least(limit: float | None = None) -> Tolerance:
    """By default, the limit is the wanted value."""
    return Tolerance(
        lambda wanted: (wanted if limit is None else limit, math.inf), "≥ {low} {unit}"
    )


def at_most(limit: float | None = None) -> Tolerance:
    """By default, the limit is the wanted value."""
    return Tolerance(
        lambda wanted: (-math.inf, wanted if limit is None else limit), "≤ {high} {unit}"
    )


def between(low: float, high: float) -> Tolerance:
    return Tolerance(lambda _: (low, high), "{low} to {high} {unit}")


def exactly() -> Tolerance:
    return Tolerance(percent(100 * _ROUNDING).limits, "exact")


def same_order() -> Tolerance:
    """For several values on each side: ours must rank as the paper's do."""
    return Tolerance(None, "same order")
