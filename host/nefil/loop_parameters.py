"""Kinds of setting for chips with digital loops."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from nefil.errors import InputError, unknown
from nefil.parameters import Parameter


@dataclass(frozen=True)
class PowerOfTwo(Parameter):
    """A gain that a shift makes, given as 0.125 or as "1/8"."""

    exponents: tuple[int, int] = (0, 0)

    def parse(self, value: Any) -> float:
        spelled = "".join(str(value).split()).removesuffix(".0")
        for exponent in range(self.exponents[0], self.exponents[1] + 1):
            gain = 2.0**exponent
            if spelled in (self.written(gain), str(gain), f"{gain:.16f}".rstrip("0")):
                return gain
        raise self._refuse(value)

    def written(self, value: float) -> str:
        return str(Fraction(value))

    @property
    def allowed(self) -> str:
        low, high = (self.written(2.0**exponent) for exponent in self.exponents)
        return f"a power of two from {low} to {high}"


def exponent_of(power_of_two: float) -> int:
    return round(math.log2(power_of_two))


@dataclass(frozen=True)
class Probes(Parameter):
    """Names of loop states: a list, or text with commas, or ``all`` or ``none``."""

    default: Any = ()
    names: tuple[str, ...] = ()

    def parse(self, value: Any) -> tuple[str, ...]:
        listed = value.strip("[] ").split(",") if isinstance(value, str) else value
        if not isinstance(listed, Iterable) or not all(isinstance(n, str) for n in listed):
            raise self._refuse(value)
        given = [name.strip(" \"'").lower() for name in listed]
        for name in given:
            if name not in (*self.names, "all", "none", ""):
                raise InputError(unknown("probe", name, (*self.names, "all", "none")))
        return tuple(name for name in self.names if name in given or "all" in given)

    def written(self, value: tuple[str, ...]) -> list[str]:
        return list(value)

    @property
    def allowed(self) -> str:
        return f"all, or a list from {', '.join(self.names)}"
