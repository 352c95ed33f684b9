"""The values that a swept key takes: a list, a range, or a distribution."""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nefil.errors import InputError, unknown
from nefil.parameters import Choice, Flag, Integer, Parameter, Quantity, parse_table
from nefil.units import parse_quantity

MAX_POINTS = 100_000
DISTRIBUTIONS = ("uniform", "log_uniform", "normal", "choice")

_RANGE = (
    Parameter("from", "The first value."),
    Parameter("to", "The last value."),
    Integer("count", "How many. Default: every whole number.", None, (2, MAX_POINTS)),
    Flag("log", "Even steps in the logarithm."),
)


@dataclass(frozen=True)
class Pending:
    """A number that waits for its key's unit, which may depend on the point's chip."""

    rule: str
    pair: Sequence[Any]
    place: float
    """From 0 to 1 between the pair; for ``normal``, in standard deviations."""

    def value(self, parameter: Parameter) -> float:
        if isinstance(parameter, Choice):
            raise InputError(f"list its values. It takes {parameter.allowed}.")
        unit = parameter.unit if isinstance(parameter, Quantity) else ""
        first, second = (parse_quantity(each, unit) for each in self.pair)
        whole = isinstance(parameter, Integer)
        if self.rule == "normal":
            if second < 0:
                raise InputError("give a mean, and a standard deviation of 0 or more.")
            number = first + second * self.place
        elif self.rule in ("log", "log_uniform"):
            if first * second <= 0:
                raise InputError("a logarithmic range can neither reach nor cross 0.")
            number = first * (second / first) ** self.place
        elif self.rule == "uniform" and whole:  # Rounding would give each end half a chance.
            number = math.floor(min(first, second) + (abs(second - first) + 1) * self.place)
        else:
            number = first * (1 - self.place) + second * self.place
        if not math.isfinite(number):
            raise InputError("its values are too large.")
        return round(number) if whole else float(f"{number:.12g}")


def flattened(table: Any, marks: Sequence[str] = (), prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads ``a.b = 1`` as nested tables. A table with one of ``marks`` is a value."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of keys and values, not {type(table).__name__}.")
    for key, value in table.items():
        if isinstance(value, Mapping) and value and not any(mark in value for mark in marks):
            yield from flattened(value, marks, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def grid_values(given: Any) -> list[Any]:
    if isinstance(given, list):
        if not given:
            raise InputError("the list is empty. Give one value or more.")
        return given
    if not isinstance(given, Mapping):
        return [given]
    values = parse_table(_RANGE, given)
    ends, count = (values["from"], values["to"]), values["count"]
    if count:
        rule = "log" if values["log"] else "linear"
        return [Pending(rule, ends, step / (count - 1)) for step in range(count)]
    if values["log"] or not all(type(end) is int for end in ends):
        raise InputError("give `count`, the number of values from `from` to `to`.")
    if abs(ends[1] - ends[0]) >= MAX_POINTS:
        raise InputError(f"the range is too long. Give at most {MAX_POINTS:,} values.")
    step = 1 if ends[1] >= ends[0] else -1
    return list(range(ends[0], ends[1] + step, step))


def drawn_values(given: Any, key: str, seed: int, draws: int) -> list[Any]:
    """Each key has a generator of its own, so more draws or other keys leave its values alone."""
    if not isinstance(given, Mapping) or len(given) != 1:
        names = ", ".join(DISTRIBUTIONS)
        raise InputError(f"give one distribution, as in {{ uniform = [1, 2] }}. Known: {names}.")
    [(rule, listed)] = given.items()
    if rule not in DISTRIBUTIONS:
        raise InputError(unknown("distribution", rule, DISTRIBUTIONS))
    if not isinstance(listed, list) or not listed or (rule != "choice" and len(listed) != 2):
        wanted = {"choice": "a list", "normal": "[mean, standard deviation]"}
        raise InputError(f"{rule}: give {wanted.get(rule, '[low, high]')}.")
    random = np.random.default_rng([seed, zlib.crc32(key.encode())])
    places = (random.standard_normal if rule == "normal" else random.random)(draws).tolist()
    if rule == "choice":
        return [listed[int(place * len(listed))] for place in places]
    return [Pending(rule, listed, place) for place in places]
