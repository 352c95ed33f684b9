"""How large a scenario may be. It is counted before anything is built from it."""

from collections.abc import Mapping, Sequence
from typing import Any

from nefil.errors import InputError
from nefil.units import count_channels
from nefil_gateware.faults.spec import MOST_FAULTS

MAX_SIGNALS = 1 << 15
MAX_CHANGES = 1 << 16
MAX_PAIRS = 1 << 21
"""A pair is one signal on one channel."""
MAX_SIGNALS_IN_ALL, MAX_PAIRS_IN_ALL = 1 << 20, 1 << 27
"""Added up over the start and every change, each of which works all its signals out anew."""
MOST_TABLES = {"signal": MAX_SIGNALS, "change": MAX_CHANGES, "fault": MOST_FAULTS}


def must_be_within_limits(signals: Any, changes: Any, channels: int) -> None:
    """Takes the tables as given. What is malformed is left for their parsers to name."""
    _at_most(len(_listed(changes)), MAX_CHANGES, "change", "changes")
    count, pairs = count_in_all, pairs_in_all = _size(signals, channels, "signal")
    for number, change in enumerate(_listed(changes)):
        place = f"change.{number}"
        if isinstance(change, Mapping) and change.get("signal") is not None:
            count, pairs = _size(change["signal"], channels, f"{place}: signal")
        if isinstance(change, Mapping) and isinstance(edits := change.get("edit"), Mapping):
            moved = [e for e in edits.values() if isinstance(e, Mapping) and "channels" in e]
            pairs = max(pairs, _size(moved, channels, f"{place}: edit")[1])
        count_in_all, pairs_in_all = count_in_all + count, pairs_in_all + pairs
        _at_most(count_in_all, MAX_SIGNALS_IN_ALL, place, "signals, added up over all changes,")
        _at_most(
            pairs_in_all, MAX_PAIRS_IN_ALL, place, "signals × channels, added up over all changes,"
        )


def _listed(tables: Any) -> Sequence[Any]:
    return tables if isinstance(tables, list | tuple) else ()


def _size(signals: Any, channels: int, place: str) -> tuple[int, int]:
    _at_most(count := len(_listed(signals)), MAX_SIGNALS, place, "signals")
    pairs = 0
    for signal in _listed(signals):
        if isinstance(signal, Mapping):
            pairs += count_channels(signal.get("channels"), channels)
            _at_most(pairs, MAX_PAIRS, place, "signals × channels")
    return count, pairs


def _at_most(count: int, limit: int, place: str, what: str) -> None:
    if count > limit:
        raise InputError(f"{place}: the {what} are too many. Give at most {limit:,}.")
