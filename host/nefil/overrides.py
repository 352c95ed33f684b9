"""A scenario from a chip's name or a file, with flags laid over it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nefil.chip import chip_names, find_chip
from nefil.errors import InputError, unknown
from nefil.formats.paths import locate
from nefil.formats.toml_file import MAX_DEPTH, read_tables
from nefil.parameters import blamed
from nefil.scenario import Scenario
from nefil.scenario_keys import KEYS
from nefil.scenario_limits import MOST_TABLES
from nefil.signals.replay import source_of


def assign(tables: dict[str, Any], key: str, value: Any) -> None:
    """``gain``, ``settings.gain``, ``seed`` or ``signal.0.amplitude``."""
    path = key.strip().replace("[", ".").replace("]", "").split(".")
    if len(path) > MAX_DEPTH:
        raise InputError(f"the key is nested too deeply. Give at most {MAX_DEPTH} levels.")
    if path[0] not in {parameter.name for parameter in KEYS}:
        path.insert(0, "settings")
    holder: Any = tables
    for part in path[:-1]:
        if isinstance(holder, list):
            if not part.isdecimal() or len(part) > 9 or int(part) >= len(holder):
                raise InputError(f"there is no number {part}: {len(holder)} are counted from 0.")
            holder = holder[int(part)]
        elif isinstance(holder, dict):
            holder = holder.setdefault(part, [] if part in MOST_TABLES else {})
    if not isinstance(holder, dict):
        raise InputError(
            "no such key. Give a setting, a top-level key, or one like signal.0.amplitude."
        )
    holder[path[-1]] = value


def _is_chip(what: str) -> bool:
    if what.strip().lower() in chip_names():
        return True
    if os.path.lexists(what) or Path(what).suffix or len(Path(what).parts) > 1:
        return False
    raise InputError(f"{unknown('chip', what, chip_names())} Or give a scenario's .toml file.")


def scenario_from(
    what: Scenario | str | os.PathLike[str],
    keys: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
    replay: Mapping[str, Any] | None = None,
) -> Scenario:
    """``keys`` are top-level values, ``assignments`` are KEY=VALUE, and ``replay`` is a signal's
    keys. With a chip's name, a replay is the only signal; with a file, it is one more."""
    if isinstance(what, Scenario):
        return what
    keys = {key: value for key, value in (keys or {}).items() if value is not None}
    if replay:
        replay = {"kind": "replay", **replay, "file": str(locate(replay["file"], Path()))}

    place, folder = os.fspath(what), Path()
    if isinstance(what, str) and _is_chip(what):
        chip = find_chip(what)
        if replay:
            channels = min(source_of(replay).numbers[-1] + 1, chip.design.max_channels)
            tables: dict[str, Any] = {"chip": chip.name, "channels": channels}
        else:
            tables = chip.demo(keys.get("channels"))
    else:
        tables, folder = read_tables(Path(what), MOST_TABLES), Path(what).parent

    if replay and isinstance(tables.setdefault("signal", []), list):
        tables["signal"].append(replay)
    for assignment in assignments:
        with blamed(f"--set {assignment}"):
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError("give KEY=VALUE, as in --set gain=100.")
            assign(tables, key, value.strip().strip("\"'"))
    with blamed(place):
        return Scenario.from_tables(tables | keys, folder)
