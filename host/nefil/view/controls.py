"""The page's controls, made from the definitions of the keys, and what using one does."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from nefil.chip import find_chip
from nefil.errors import InputError
from nefil.parameters import REQUIRED, Choice, Parameter, blamed
from nefil.scenario import Scenario, changed
from nefil.signals import KINDS
from nefil.signals.tables import SIGNAL_KEYS, edited
from nefil.view.scenario_log import as_text

_FILE_KEYS = frozenset({"file", "waveforms"})
"""The page names no file: it could learn of files that it has no business with."""
_FIXED_KIND = "replay"


def _controls(parameters: Sequence[Parameter], fixed: Collection[str]) -> list[dict[str, Any]]:
    return [
        {
            "name": each.name,
            "doc": each.doc.replace("`", ""),
            "allowed": each.allowed,
            "required": each.default is REQUIRED,
            "default": ""
            if each.default is REQUIRED or each.default is None
            else as_text(each.written(each.default)),
            "choices": list(map(as_text, each.choices)) if isinstance(each, Choice) else None,
            "fixed": each.name in fixed,
        }
        for each in parameters
    ]


def definitions(chip_name: str) -> dict[str, Any]:
    try:
        chip = find_chip(chip_name)
        settings = _controls(chip.settings, chip.fixed_settings)
    except InputError:  # A run from a plug-in that is not installed here still has its samples.
        settings = []
    kinds = {}
    for name, kind in KINDS.items():
        keys = [each for each in (*SIGNAL_KEYS, *kind.parameters) if each.name != "kind"]
        fixed = [each.name for each in keys] if name == _FIXED_KIND else _FILE_KEYS
        kinds[name] = {
            "keys": _controls(keys, fixed),
            "fixed": name == _FIXED_KIND,
        }
    return {"settings": settings, "kinds": kinds}


def _typed(fields: Any) -> dict[str, str | None]:
    """An empty field stands for the key's default."""
    if not isinstance(fields, Mapping) or not all(isinstance(v, str) for v in fields.values()):
        raise InputError("give each key's value as text.")
    if named := _FILE_KEYS & fields.keys():
        raise InputError(f"{min(named)}: the page cannot name a file.")
    return {key: text.strip() or None for key, text in fields.items()}


def _nested(text: str) -> dict[str, Any]:
    """From "5.gain = 100, 2.aaf = 30"."""
    table: dict[str, Any] = {}
    for assignment in text.split(","):
        path, equals, value = assignment.partition("=")
        *parents, key = (part.strip() for part in path.split("."))
        holder: Any = table
        for parent in parents:
            holder = holder.setdefault(parent, {}) if isinstance(holder, dict) else None
        if not equals or not isinstance(holder, dict):
            raise InputError("give KEY = VALUE, with commas between them.")
        holder[key] = value.strip()
    return table


def _with_settings(now: Scenario, fields: Any) -> Scenario:
    settings: dict[str, Any] = _typed(fields)
    for name, text in settings.items():
        if text and isinstance(now.settings.get(name), Mapping):
            with blamed(name):
                settings[name] = _nested(text)
    after = changed(now, {"settings": settings, "signals": None})
    for name in settings:
        # TOML has no way to write such a change down.
        if after.settings[name] is None and now.settings[name] is not None:
            raise InputError(f"{name}: it cannot be unset during a run.")
    return after


def applied(now: Scenario, request: Any) -> Scenario:
    """The scenario after one request from the page."""
    tables = edited(now.signals, {})
    match request:
        case {"settings": fields}:
            return _with_settings(now, fields)
        case {"signal": int(number), "keys": fields}:
            tables = edited(now.signals, {number: _typed(fields)})
        case {"add": fields}:
            tables.append(_typed(fields))
        case {"remove": int(number)} if 0 <= number < len(tables):
            del tables[number]
        case _:
            raise InputError("give settings, signal and keys, add, or the signal to remove.")
    signals = now.replace(signals=tables, changes=()).signals
    return changed(now, {"settings": {}, "signals": signals})
