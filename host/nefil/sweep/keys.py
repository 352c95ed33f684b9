"""What a swept key names, so that a wrong one is known before any point runs."""

from collections.abc import Mapping, Sequence
from typing import Any

from nefil.chip import find_chip
from nefil.errors import InputError, unknown
from nefil.faults import keys as faults
from nefil.parameters import Choice, Integer, Parameter, Quantities, Quantity
from nefil.scenario_keys import CHANGE_KEYS, KEYS
from nefil.signals import KINDS
from nefil.signals.electrode import KEYS as ELECTRODE_KEYS
from nefil.signals.tables import SIGNAL_KEYS
from nefil.sweep.converter import ADC_KEYS
from nefil.sweep.figures import SORTING_KEYS

STAGES = {"adc": ADC_KEYS, "sorting": SORTING_KEYS}
"""The sweep's own tables, whose keys can be swept like a scenario's."""
CUSTOM = "custom"
"""One more, whose keys are the arguments of the user's own measures."""


def canonical(key: str) -> str:
    """One spelling of each key: ``gain`` for ``settings.gain``, dots for brackets."""
    dotted = key.strip().replace("[", ".").replace("]", "")
    short = dotted.removeprefix("settings.")
    taken = {*STAGES, CUSTOM, *(each.name for each in KEYS)}
    return dotted if short.partition(".")[0] in taken else short


def _named(parameters: Sequence[Parameter], path: Sequence[str], what: str = "key") -> Parameter:
    known = {each.name: each for each in parameters}
    if path[0] not in known:
        raise InputError(unknown(what, path[0], known))
    if len(path) == 1:
        return known[path[0]]
    if isinstance(known[path[0]], Quantity | Integer | Choice):
        raise InputError(f"{path[0]} takes {known[path[0]].allowed}, and has no key {path[1]!r}.")
    return Parameter(path[-1], "")


def _kind(tables: Any, number: str, what: str, known: Mapping[str, Any]) -> Any:
    try:
        kind = str(tables[int(number)]["kind"])
    except (LookupError, TypeError, ValueError):
        raise InputError(f"there is no {what} {number} with a `kind`.") from None
    if kind.strip().lower() not in known:
        raise InputError(unknown("kind", kind, known))
    return known[kind.strip().lower()]


def _of_signal(signals: Any, path: Sequence[str]) -> Parameter:
    return _named((*SIGNAL_KEYS, *_kind(signals, path[0], "signal", KINDS).parameters), path[1:])


def parameter_of(key: str, tables: Mapping[str, Any]) -> Parameter:
    """``tables`` are the scenario's at one point."""
    chip, path = find_chip(tables["chip"]), key.split(".")
    setting = f"setting of {chip.name}"
    match path:
        case [stage, *rest] if stage in STAGES:
            return _named(STAGES[stage], rest or [""])
        case [stage, name] if stage == CUSTOM:
            return Parameter(name, "")
        case ["signal", _, _, *_]:
            return _of_signal(tables.get("signal"), path[1:])
        case ["fault", number, _, *_]:
            own = _kind(tables.get("fault"), number, "fault", faults.KINDS)
            return _named((*faults.COMMON_KEYS, *own), path[2:])
        case ["electrode", _, *_]:
            return _named(ELECTRODE_KEYS, path[1:])
        case ["settings", _, *_]:
            return _named(chip.settings, path[1:], setting)
        case ["change", _, "settings", _, *_]:
            return _named(chip.settings, path[3:], setting)
        case ["change", number, "signal", _, _, *_]:
            return _of_signal(tables["change"][int(number)]["signal"], path[3:])
        case ["change", number, "edit", _, _, *_]:
            so_far = [tables, *tables["change"][: int(number) + 1]]
            signals = [each["signal"] for each in so_far if "signal" in each]
            return _of_signal(signals[-1] if signals else None, path[3:])
        case ["change", _, _, *_]:
            return _named(CHANGE_KEYS, path[2:])
    return _named((*KEYS, *chip.settings), path, f"key or {setting}")


def plain_value(parameter: Parameter, value: Any) -> Any:
    """As the table holds it, however it was spelt. A value that is refused stays as it was."""
    if parameter.name in ("chip", "kind"):
        return str(value).strip().lower()
    try:
        if isinstance(parameter, Quantity | Integer | Choice):
            parsed = parameter.parse(value)
            value = parameter.written(parsed) if isinstance(parameter, Quantities) else parsed
    except InputError:
        pass
    is_plain = isinstance(value, int | str) or (isinstance(value, float) and value - value == 0)
    return value if is_plain else str(value)
