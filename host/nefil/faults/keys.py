"""What a ``[[fault]]`` table may say."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from nefil.chip import Chip
from nefil.errors import InputError, unknown
from nefil.parameters import Integer, Parameter, Quantity, blamed, parse_table, written_table
from nefil.units import format_channels, parse_channels
from nefil_gateware.faults.spec import COUNT_BITS, MOST_FAULTS, MOST_LATE_CLOCKS
from nefil_gateware.spec import ChipDesign, Pin

Fault = Mapping[str, Any]

_TIME = (0.0, 1e8)
COMMON_KEYS = (
    Parameter("kind", "Which kind of fault."),
    Quantity("at", "When it begins, to the nearest sample.", 0.0, "s", _TIME),
    Quantity("duration", "One sample at least. Default: for ever.", None, "s", _TIME),
    Quantity("every", "It comes again so long after it began.", None, "s", _TIME),
    Integer("count", "With `every`: how often it comes.", None, (1, (1 << COUNT_BITS) - 1)),
)
_CHANNELS = Parameter("channels", 'Such as "0-7,12". Default: all.', None)
_PIN = Parameter("pin", "One of the chip's outputs, or one wire of it, such as data_3.")
_BITS = Parameter("bits", 'Of the word on that pin, such as "7" or "0-3". Default: all.', None)
_LEVEL = Integer("level", "Where the wires stay.", 0, (0, 1))
KINDS = {
    "dead": (Parameter("channels", "Those whose input is shorted."),),
    "flip": (_PIN, _BITS, _CHANNELS),
    "stuck": (_PIN, _BITS, _CHANNELS, _LEVEL),
    "late": (_PIN, Integer("clocks", "Of the emulator.", 1, (1, MOST_LATE_CLOCKS))),
    "dropout": (_LEVEL,),
}
_LISTS = ("channels", "bits")


class Timing(NamedTuple):
    """In samples. A ``length`` of 0 is for ever."""

    start: int
    length: int
    period: int
    times: int


def timing_of(fault: Fault, rate_hz: float) -> Timing:
    length = 0 if fault["duration"] is None else max(round(fault["duration"] * rate_hz), 1)
    period = length if fault["every"] is None else round(fault["every"] * rate_hz)
    return Timing(round(fault["at"] * rate_hz), length, period, fault["count"] or 1)


def pins_of(design: ChipDesign) -> Mapping[str, Pin]:
    """Builds differ only in how many wires a pin has."""
    return design.pins(design.stage_choices[0])


def pin_and_wire(design: ChipDesign, given: str) -> tuple[str, int | None]:
    pins = pins_of(design)
    if given in pins:
        return given, None
    name, _, wire = given.rpartition("_")
    if name not in pins or not wire.isdecimal():
        raise InputError(unknown("pin", given, pins))
    if len({design.pins(stages)[name].wires for stages in design.stage_choices}) > 1:
        raise InputError(f"{name}'s wires differ between builds. Give {name}, and its `bits`.")
    if len(wire) > 9 or int(wire) >= (wires := pins[name].wires * pins[name].copies):
        raise InputError(f"{name} has no wire {wire}. Give {name}_0 to {name}_{wires - 1}.")
    return name, int(wire)


def _check_timing(values: Fault, rate_hz: float) -> None:
    if values["duration"] == 0:
        raise InputError("duration: give more than 0 s, or leave it out for a fault that lasts.")
    repeating = [values[key] is not None for key in ("every", "count", "duration")]
    if any(repeating[:2]) and not all(repeating):
        raise InputError("a fault that comes again needs `duration`, `every` and `count`.")
    timing = timing_of(values, rate_hz)
    if repeating[0] and timing.period <= timing.length:
        raise InputError(f"every: give {(timing.length + 1) / rate_hz:.6g} s or more.")


def _bits(given: Any, name: str, pin: Pin) -> tuple[int, ...]:
    if not pin.bits:
        raise InputError(f"{name} carries no word. Leave this key out.")
    try:
        return parse_channels(given, pin.bits)
    except InputError:
        raise InputError(
            f'{given!r} is not allowed. Give bits from 0 to {pin.bits - 1}, such as "7" or "0-3".'
        ) from None


def _fault(table: Any, chip: Chip, channels: int) -> Fault:
    if not isinstance(table, Mapping) or "kind" not in table:
        raise InputError(f"a fault is a table with a `kind`: {', '.join(KINDS)}.")
    if (kind := str(table["kind"]).strip().lower()) not in KINDS:
        raise InputError(f"kind: {unknown('kind', table['kind'], KINDS)}")
    pins = pins_of(chip.design)
    if kind != "dead" and not pins:
        raise InputError(f"kind: {chip.name} describes no pins, so only `dead` can be had.")
    values = parse_table((*COMMON_KEYS, *KINDS[kind]), table) | {"kind": kind}
    _check_timing(values, chip.rate_hz)
    if values.get("channels") is not None:
        with blamed("channels"):
            values["channels"] = parse_channels(values["channels"], channels)
    if "pin" in values:
        values["pin"] = str(values["pin"]).strip().lower()
        with blamed("pin"):
            name, _ = pin_and_wire(chip.design, values["pin"])
        if values.get("bits") is not None:
            with blamed("bits"):
                values["bits"] = _bits(values["bits"], name, pins[name])
    return MappingProxyType(values)


def parse_faults(tables: Any, chip: Chip, channels: int) -> tuple[Fault, ...]:
    if not isinstance(tables, list | tuple):
        raise InputError("fault: write each fault as [[fault]], with double brackets.")
    if len(tables) > MOST_FAULTS:
        raise InputError(f"fault: {len(tables)} are too many. Give at most {MOST_FAULTS}.")
    faults = []
    for number, table in enumerate(tables):
        with blamed(f"fault.{number}"):
            faults.append(_fault(table, chip, channels))
    return tuple(faults)


def fault_table(fault: Fault) -> dict[str, Any]:
    """The inverse of ``parse_faults``, for one."""
    table = written_table((*COMMON_KEYS, *KINDS[fault["kind"]]), fault)
    return table | {key: format_channels(table[key]) for key in _LISTS if key in table}
