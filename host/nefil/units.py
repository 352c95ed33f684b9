"""Quantities ("200 uV") and channel lists ("0-7,12"), as people type them."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from itertools import islice
from numbers import Integral, Real
from typing import NamedTuple

from nefil.errors import InputError

# Wide enough that scaling by a prefix never rounds; an overflow gives infinity.
_EXACT = Context(prec=100, traps=[])
_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_ONE = Decimal(1)
_DEGREE = _EXACT.divide(Decimal(math.pi), 180)


class _Unit(NamedTuple):
    what: str
    example: str
    prefixes: str = ""
    synonyms: tuple[str, ...] = ()  # lower case; these take the prefixes too
    others: tuple[tuple[str, Decimal], ...] = ()  # lower case, each with its size


_UNITS = {
    "V": _Unit("a voltage", "200 uV", "pnumk", ("volt", "volts")),
    "Hz": _Unit("a frequency", "1 kHz", "umkMG", ("hertz", "s/s", "sps", "1/s", "/s")),
    "s": _Unit(
        "a time",
        "20 ms",
        "pnum",
        ("sec", "secs", "second", "seconds"),
        (
            *((name, Decimal(60)) for name in ("min", "mins", "minute", "minutes")),
            *((name, Decimal(3600)) for name in ("h", "hr", "hour", "hours")),
        ),
    ),
    "A": _Unit("a current", "5 nA", "fpnum"),
    "ohm": _Unit("a resistance", "100 kohm", "kMG", ("ohms",)),
    "F": _Unit("a capacitance", "10 pF", "fpnum"),
    "W": _Unit("a power", "3 uW", "pnum"),
    "m": _Unit("a length", "20 um", "num", (), (("cm", Decimal("0.01")),)),
    "rad": _Unit(
        "an angle",
        "90 deg",
        others=tuple((name, _DEGREE) for name in ("deg", "degree", "degrees", "°", "º")),
    ),
    "": _Unit("a plain number", "0.5", others=(("%", Decimal("0.01")), ("ppm", Decimal("1e-6")))),
    "1/s": _Unit("a rate", "10 /s"),
    "V/s": _Unit("a voltage slope", "5 uV/s"),
    "V/rtHz": _Unit("a noise density", "71 nV/rtHz"),
    "J": _Unit("an energy", "150 fJ", "fpnum"),
    "S": _Unit("a conductance", "40 uS", "num"),
    "bit": _Unit("an amount of data", "8 kbit", "kMG"),
}

_DASHES = {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{NON-BREAKING HYPHEN}": "-"}
_PLAIN = str.maketrans(
    {
        **_DASHES,
        "\N{MICRO SIGN}": "u",
        "\N{GREEK SMALL LETTER MU}": "u",
        "\N{OHM SIGN}": "ohm",
        "\N{GREEK CAPITAL LETTER OMEGA}": "ohm",
        "\N{SQUARE ROOT}": "rt",
    }
)
_QUANTITY = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)(.*)", re.DOTALL)
_ROOT_HZ = re.compile(r"(?:sq)?rt\(?hz\)?", re.IGNORECASE)
_SPAN = re.compile(r"([0-9]{1,18})(?:\s*-\s*([0-9]{1,18}))?")


def parse_quantity(value: object, unit: str) -> float:
    """The value in SI base units. A bare number is in them already."""
    if isinstance(value, str):
        result = _parse_text(value, unit)
    elif isinstance(value, Real) and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            raise InputError(f"the number is too large. {_advice(unit)}") from None
    else:
        raise InputError(f"{value!r} is not a number. {_advice(unit)}")
    if not math.isfinite(result):
        raise InputError(f"{value!r} is not finite. {_advice(unit)}")
    return result


def format_quantity(value: float, unit: str) -> str:
    """The shortest digits that `parse_quantity` reads back as exactly this value."""
    number = Decimal(repr(float(value))).normalize(_EXACT)
    prefix = ""
    if number and number.is_finite():
        exponent = number.adjusted() // 3 * 3
        for candidate in _describe(unit.partition("/")[0]).prefixes:
            if _EXPONENTS[candidate] == exponent:
                prefix, number = candidate, number.scaleb(-exponent, _EXACT)
    digits = format(number, "f" if -5 < number.adjusted() < 9 else "e").replace("e+", "e")
    return f"{digits} {prefix}{unit.removeprefix('1')}".rstrip()


def _describe(unit: str) -> _Unit:
    return _UNITS.get(unit) or _Unit(f"a value in {unit}", f"1 {unit}")


def _advice(unit: str) -> str:
    known = _describe(unit)
    bare = f", or a bare number in {unit}" if unit else " or '50 %'"
    return f"Give {known.what} such as {known.example!r}{bare}."


def _parse_text(text: str, unit: str) -> float:
    match = _QUANTITY.fullmatch(text.translate(_PLAIN).strip())
    if not match:
        raise InputError(f"{text!r} does not start with a number. {_advice(unit)}")
    symbol = "".join(match[2].split())
    size = _size(symbol, unit) if symbol else _ONE
    if size is None:
        raise InputError(f"{text!r} {_fault(symbol, unit)}. {_advice(unit)}")
    return float(_EXACT.multiply(_EXACT.create_decimal(match[1]), size))


def _size(symbol: str, unit: str) -> Decimal | None:
    """How many of `unit` the symbol stands for, or None if it is no spelling of it."""
    if unit == "rtHz":
        return _ONE if _ROOT_HZ.fullmatch(symbol) else None
    if unit == "1":
        return _ONE if symbol in ("", "1") else None
    if "/" not in unit:
        return _simple_size(symbol, unit)
    if "/" not in symbol:
        return _simple_size(symbol, "Hz") if unit == "1/s" else None
    above, below = map(_size, symbol.split("/", 1), unit.split("/", 1))
    return _EXACT.divide(above, below) if above and below else None


def _simple_size(symbol: str, unit: str) -> Decimal | None:
    known = _describe(unit)
    names = (unit.lower(), *known.synonyms)
    if symbol != unit and (symbol in _EXPONENTS or symbol in ("mhz", "MHZ")):
        return None
    if symbol.lower() in names:
        return _ONE
    # Case is forgiven, except where it tells milli from mega.
    for prefix in known.prefixes:
        spellings = prefix if prefix in "mM" else prefix.lower() + prefix.upper()
        if symbol[:1] in tuple(spellings) and symbol[1:].lower() in names:
            return _ONE.scaleb(_EXPONENTS[prefix], _EXACT)
    return dict(known.others).get(symbol.lower())


def _fault(symbol: str, unit: str) -> str:
    if re.match(r"[,.'’_]?[0-9]", symbol) and not symbol.startswith("1/"):
        return "is ambiguous: write the digits unbroken, with a point for decimals"
    if symbol[0] in "mM" and symbol[1:]:
        for prefix, word in (("M", "mega"), ("m", "milli")):
            proper = prefix + (unit if symbol[1:].lower() == unit.lower() else symbol[1:])
            if _size(proper, unit):
                return f"is ambiguous between milli and mega: for {word}, write {proper}"
    for other, known in _UNITS.items():
        if _size(symbol, other):
            return f"is {known.what}, not {_describe(unit).what}"
    return f"has the unknown unit {symbol!r}"


def parse_channels(value: object, count: int) -> tuple[int, ...]:
    """Channel numbers below `count`, in the order given: "0-7,12", "all", 3 or [3, 1]."""
    if isinstance(value, str) and value.strip().lower() == "all":
        return tuple(range(count))
    if isinstance(value, str) and re.fullmatch(r"\s*[1-9],0[0-9]{2}\s*", value):
        raise InputError(f"{value!r} is ambiguous: one channel, or two? Write no leading zeros.")
    chosen: dict[int, None] = {}
    for first, last in _spans(value):
        if first > last:
            raise InputError(f"the range {first}-{last} runs backwards. Write {last}-{first}.")
        if first < 0 or last >= count:
            raise InputError(
                f"there is no channel {first if first < 0 else last}. "
                f"Channels count from 0, and the last is {count - 1}."
            )
        for channel in range(first, last + 1):
            if channel in chosen:
                raise InputError(f"channel {channel} is listed twice. List each channel once.")
            chosen[channel] = None
    if not chosen:
        raise InputError("the list of channels is empty. Give one such as '0-7,12', or 'all'.")
    return tuple(chosen)


def count_channels(value: object, count: int) -> int:
    """How many `parse_channels` would give, without listing them. What it refuses counts as all."""
    try:
        spans = islice(_spans(value), count)
        return min(sum(abs(last - first) + 1 for first, last in spans), count)
    except InputError:
        return count


def _spans(value: object) -> Iterator[tuple[int, int]]:
    for item in value if isinstance(value, list | tuple | range) else [value]:
        if isinstance(item, Integral) and not isinstance(item, bool):
            yield int(item), int(item)
            continue
        text = item.translate(_PLAIN) if isinstance(item, str) else repr(item).replace(",", ";")
        for part in filter(None, (each[0].strip() for each in re.finditer("[^,]+", text))):
            match = _SPAN.fullmatch(part)
            if not match:
                raise InputError(
                    f"{part!r} is not a channel or a range. "
                    "Give whole numbers from 0, such as '0-7,12' or [0, 3], or 'all'."
                )
            yield int(match[1]), int(match[2] or match[1])


def format_channels(channels: Iterable[int]) -> str:
    """The inverse of `parse_channels`: rising runs become ranges, and the order is kept."""
    runs: list[list[int]] = []
    for channel in channels:
        if runs and channel == runs[-1][1] + 1:
            runs[-1][1] = channel
        else:
            runs.append([channel, channel])
    return ",".join(f"{first}" if first == last else f"{first}-{last}" for first, last in runs)
