"""The keys of a scenario's tables: what each takes, and how it is written back."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any

from nefil.errors import InputError, unknown
from nefil.units import format_quantity, parse_quantity

MAX_LISTED = 4096
# "1,000", "0,5" and "1,5 mV", but neither "8,40" nor "8 Hz,40 Hz".
_COMMA_IN_NUMBER = re.compile(r"[0-9],(?:0[0-9]|[0-9]++\s*+[^\s0-9,.\]eE])|^\s*0,[0-9]+\s*$")


class _Required:
    def __repr__(self) -> str:
        return "required"


REQUIRED: Any = _Required()


@contextmanager
def blamed(place: object) -> Iterator[None]:
    """Puts ``place`` in front of any complaint about the input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@dataclass(frozen=True)
class Parameter:
    """A key that takes any value. ``None`` as the default means that it may be left out."""

    name: str
    doc: str
    default: Any = REQUIRED

    def parse(self, value: Any) -> Any:
        return value

    def written(self, value: Any) -> Any:
        """The value as TOML or JSON holds it."""
        return value

    @property
    def allowed(self) -> str:
        return ""

    def _refuse(self, value: Any) -> InputError:
        shown = repr(value) if len(repr(value)) < 60 else repr(value)[:57] + "..."
        return InputError(f"{shown} is not allowed. Give {self.allowed}.")


@dataclass(frozen=True)
class Quantity(Parameter):
    unit: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)

    def parse(self, value: Any) -> float:
        number = parse_quantity(value, self.unit)
        if not self.limits[0] <= number <= self.limits[1]:
            raise InputError(f"{self.written(number)} is out of range. Give {self.allowed}.")
        return number

    def written(self, value: float) -> str | float:
        return format_quantity(value, self.unit) if self.unit else value

    @property
    def allowed(self) -> str:
        low, high = (self.written(limit) if math.isfinite(limit) else None for limit in self.limits)
        if high is None:
            anything = f"a value in {self.unit}" if self.unit else "a number"
            return anything if low is None else f"{low} or more"
        return f"{low} to {high}"


@dataclass(frozen=True)
class Quantities(Quantity):
    """A list of them. A single one, or text with commas, is taken as a list."""

    def parse(self, value: Any) -> Any:
        if isinstance(value, str):
            if _COMMA_IN_NUMBER.search(value):
                raise InputError(
                    f"{value!r} is ambiguous: one number, or a list? Write decimals with a point, "
                    "and a space after each comma of a list."
                )
            value = [each for each in value.strip("[] ").split(",", MAX_LISTED) if each.strip()]
        listed = list(islice(value, MAX_LISTED + 1)) if isinstance(value, Iterable) else [value]
        if len(listed) > MAX_LISTED:
            raise InputError(f"the list is too long. Give at most {MAX_LISTED:,} values.")
        single = Quantity(self.name, self.doc, None, self.unit, self.limits)
        return tuple(single.parse(each) for each in listed)

    def written(self, value: Any) -> Any:
        if isinstance(value, tuple):
            return [Quantity.written(self, each) for each in value]
        return Quantity.written(self, value)

    @property
    def allowed(self) -> str:
        return f"a list, each {super().allowed}"


@dataclass(frozen=True)
class Integer(Parameter):
    limits: tuple[int, int] = (0, 2**31 - 1)

    def parse(self, value: Any) -> int:
        try:
            number = parse_quantity(value, "")
        except InputError:
            raise self._refuse(value) from None
        if number % 1 or not self.limits[0] <= number <= self.limits[1]:
            raise self._refuse(value)
        return int(number)

    @property
    def allowed(self) -> str:
        return f"a whole number from {self.limits[0]} to {self.limits[1]}"


@dataclass(frozen=True)
class Choice(Parameter):
    choices: tuple[Any, ...] = ()

    def parse(self, value: Any) -> Any:
        spelled = str(value).strip().lower().removesuffix(".0")
        for choice in self.choices:
            if spelled == str(choice).lower():
                return choice
        raise self._refuse(value)

    @property
    def allowed(self) -> str:
        *most, last = (str(choice).lower() for choice in self.choices)
        return f"{', '.join(most)} or {last}" if most else last


@dataclass(frozen=True)
class Flag(Choice):
    default: Any = False
    choices: tuple[Any, ...] = (True, False)


def parse_table(parameters: Sequence[Parameter], table: Any, what: str = "key") -> dict[str, Any]:
    """Every parameter's value, with the defaults filled in."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of keys and values, not {type(table).__name__}.")
    known = {parameter.name: parameter for parameter in parameters}
    for key in table:
        if key not in known:
            raise InputError(unknown(what, key, known))
    values = {}
    for name, parameter in known.items():
        with blamed(name):
            if table.get(name) is not None:
                values[name] = parameter.parse(table[name])
            elif parameter.default is REQUIRED:
                raise InputError(f"missing. {parameter.doc} Give {parameter.allowed or 'one'}.")
            else:
                values[name] = parameter.default
    return values


def written_table(parameters: Sequence[Parameter], values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of ``parse_table``."""
    return {p.name: p.written(values[p.name]) for p in parameters if values[p.name] is not None}
