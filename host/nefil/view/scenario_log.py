"""How the settings and the signals stood at each moment, from a run's ``scenario.toml``.

It is read as plain tables, so a run opens even if the file that it replayed is gone.
"""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from nefil.units import parse_quantity

Table = Mapping[str, Any]
_MOST_PHRASES = 6


@dataclass(frozen=True)
class Standing:
    from_s: float
    settings: Table
    signals: list[Table]
    news: str = ""
    """What differs from the one before."""


def as_text(value: Any) -> str:
    """As a user would type it."""
    if isinstance(value, Mapping):
        return ", ".join(_dotted("", value))
    if isinstance(value, list | tuple):
        return ", ".join(map(as_text, value))
    return str(value).lower() if isinstance(value, bool) else "" if value is None else str(value)


def _dotted(prefix: str, table: Table) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _dotted(f"{prefix}{key}.", value)
        else:
            yield f"{prefix}{key} = {as_text(value)}"


def _differences(old: Table, new: Table) -> Iterator[str]:
    for key in {**old, **new}:
        if (was := old.get(key)) != (now := new.get(key)):
            yield f"{key} {as_text(was) or 'none'} → {as_text(now) or 'none'}"


def _signal_news(old: list[Table], new: list[Table]) -> Iterator[str]:
    if len(old) != len(new):
        yield from (f"{each['kind']} removed" for each in old if each not in new)
        yield from (f"{each['kind']} added" for each in new if each not in old)
        return
    for number, (was, now) in enumerate(zip(old, new, strict=True)):
        if was["kind"] != now["kind"]:
            yield f"signal {number}: {was['kind']} → {now['kind']}"
        else:
            yield from (f"{now['kind']} {number}: {each}" for each in _differences(was, now))


class ScenarioLog:
    def __init__(self, text: str) -> None:
        tables = tomllib.loads(text)
        last = Standing(float("-inf"), dict(tables["settings"]), list(tables.get("signal", [])))
        self.standings = [last]
        for change in tables.get("change", []):
            settings = {**last.settings, **change.get("settings", {})}
            signals = change.get("signal", last.signals)
            phrases = [*_differences(last.settings, settings), *_signal_news(last.signals, signals)]
            if (more := len(phrases) - _MOST_PHRASES) > 0:
                phrases[_MOST_PHRASES:] = [f"and {more} more"]
            at_s = parse_quantity(change["at"], "s")
            self.standings.append(last := Standing(at_s, settings, signals, "; ".join(phrases)))
