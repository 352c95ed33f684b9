"""From a scenario's ``[[signal]]`` tables to their values, and back."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any

from nefil.errors import InputError, unknown
from nefil.parameters import Parameter, blamed, parse_table, written_table
from nefil.signals import KINDS
from nefil.signals.kind import Context
from nefil.units import format_channels, parse_channels

SIGNAL_KEYS = (
    Parameter("kind", "Which kind of signal."),
    Parameter("channels", 'Such as "0-7,12". Default: all.', None),
)


def parse_signals(tables: Any, context: Context) -> tuple[Mapping[str, Any], ...]:
    if not isinstance(tables, list | tuple):
        raise InputError("signal: write each signal as [[signal]], with double brackets.")
    signals = []
    for number, table in enumerate(tables):
        with blamed(f"signal.{number}"):
            signals.append(_signal(table, context))
    return tuple(signals)


@lru_cache(maxsize=256)
def _shared(channels: tuple[int, ...]) -> tuple[int, ...]:
    """One copy for all the signals and changes that list the same channels."""
    return channels


def _signal(table: Any, context: Context) -> Mapping[str, Any]:
    if not isinstance(table, Mapping) or "kind" not in table:
        raise InputError(f"a signal is a table with a `kind`: {', '.join(KINDS)}.")
    kind = KINDS.get(str(table["kind"]).strip().lower())
    if not kind:
        raise InputError(f"kind: {unknown('kind', table['kind'], KINDS)}")
    values = parse_table((*SIGNAL_KEYS, *kind.parameters), table) | {"kind": kind.name}
    if values["channels"] is not None:
        with blamed("channels"):
            values["channels"] = parse_channels(values["channels"], context.channels)
    kind.complete(values, context)
    return MappingProxyType(values | {"channels": _shared(tuple(values["channels"]))})


def signal_table(signal: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "kind": signal["kind"],
        "channels": format_channels(signal["channels"]),
        **written_table(KINDS[signal["kind"]].parameters, signal),
    }


def edited(signals: Sequence[Mapping[str, Any]], edits: Any) -> list[dict[str, Any]]:
    """The signals' tables, with new keys for those that ``edits`` names by number."""
    tables = [signal_table(signal) for signal in signals]
    if not isinstance(edits, Mapping) or not all(isinstance(e, Mapping) for e in edits.values()):
        raise InputError('give keys for a signal by its number, as in edit.0.amplitude = "1 mV".')
    for number, keys in edits.items():
        if not str(number).isdecimal() or len(str(number)) > 9 or int(number) >= len(tables):
            raise InputError(f"there is no signal {number!r}: {len(tables)} are counted from 0.")
        tables[int(number)] |= keys
    return tables
