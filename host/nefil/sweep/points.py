"""From a sweep's cases, grid and draws to its points, and from a point to its task."""

import copy
import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

from nefil.chip import chip_names, find_chip
from nefil.errors import InputError
from nefil.formats.paths import locate
from nefil.overrides import assign
from nefil.parameters import Parameter, blamed
from nefil.scenario_keys import KEYS
from nefil.sweep.axes import MAX_POINTS, Pending
from nefil.sweep.keys import CUSTOM, STAGES, parameter_of, plain_value

Axes = Mapping[str, Sequence[Any]]
_MOST_HASHED_BYTES = 16 << 20
_NAMING_FILES = ("file", "waveforms", "probe")
_SHAPING = ("chip", "kind", "channels")
"""Keys on whose values it depends which other keys there are."""


@dataclass(frozen=True)
class Point:
    number: int
    case: str | None
    draw: int | None
    given: Mapping[str, Any]
    """The swept keys' values, as the scenario gets them."""
    values: Mapping[str, Any]
    """The same, as the table shows them."""

    def labels(self) -> dict[str, Any]:
        return {"point": self.number, "case": self.case, "draw": self.draw, **self.values}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:24]


class Base:
    """What all points start from: a scenario's tables or a chip's demo, under fixed values."""

    def __init__(
        self,
        scenario: Mapping[str, Any] | str,
        folder: Path,
        stages: Mapping[str, Any],
        fixed: Mapping[str, Any],
    ) -> None:
        self.folder, self._scenario, self._stages, self._fixed = folder, scenario, stages, fixed
        self._stamp = cache(self._file_stamp)
        own = {key: value for key, value in fixed.items() if not is_stage_key(key)}
        self._recording_key = digest(scenario, own, self._stamps([scenario, own]))
        self._stages_key = digest(stages, fixed)

    def tables(self, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """The scenario's tables, and the stages'."""
        values = copy.deepcopy({**self._fixed, **given})
        tables = self._demo(values) if isinstance(self._scenario, str) else self._scenario
        tables, stages = copy.deepcopy((dict(tables), dict(self._stages)))
        # Whole tables first, so that a key within one is not lost to it.
        for key in sorted(values, key=lambda key: key.count(".")):
            with blamed(key):
                if is_stage_key(key):
                    stage, _, rest = key.partition(".")
                    stages.setdefault(stage, {})[rest] = values[key]
                else:
                    assign(tables, key, values[key])
        if "chip" not in tables:
            names = ", ".join(chip_names())
            raise InputError(f"no chip is named. Give a `scenario`, or a `chip` out of: {names}.")
        return tables, stages

    def _demo(self, values: Mapping[str, Any]) -> dict[str, Any]:
        parameter = next(each for each in KEYS if each.name == "channels")
        count = plain_value(parameter, values.get("channels"))
        return find_chip(self._scenario).demo(count if type(count) is int and count > 0 else None)

    def keys(self, point: Point) -> tuple[str, str]:
        """Hashes of all that the point's recording, and then its stages, depend on."""
        own = {key: value for key, value in point.given.items() if not is_stage_key(key)}
        recording = digest(self._recording_key, own, self._stamps(own))
        return recording, digest(self._stages_key, point.given)

    def _stamps(self, tables: Any) -> list[Any]:
        """Of every file that is named within."""
        if isinstance(tables, list):
            return [stamp for each in tables for stamp in self._stamps(each)]
        stamps = []
        for key, value in tables.items() if isinstance(tables, Mapping) else ():
            is_file = isinstance(value, str) and key.rpartition(".")[2] in _NAMING_FILES
            stamps += [self._stamp(value)] if is_file else self._stamps(value)
        return stamps

    def _file_stamp(self, name: str) -> Any:
        try:
            path = locate(name, self.folder)
            files = sorted(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
            return digest(list(map(_fingerprint, files)))
        except (InputError, OSError):
            return None  # The point will say what is wrong.


def _fingerprint(file: Path) -> Any:
    """A copy or a checkout changes a file's time, so that stands in only for a large one."""
    state = file.stat()
    if state.st_size > _MOST_HASHED_BYTES:
        return state.st_size, state.st_mtime_ns
    return hashlib.sha256(file.read_bytes()).hexdigest()


def is_stage_key(key: str) -> bool:
    return key.partition(".")[0] in (*STAGES, CUSTOM)


def _combinations(
    cases: Sequence[tuple[str | None, Axes]], grid: Axes, drawn: Axes, draws: int | None
) -> Iterator[tuple[str | None, int | None, dict[str, Any]]]:
    count = sum(math.prod(map(len, (*own.values(), *grid.values()))) for _, own in cases)
    if count * (draws or 1) > MAX_POINTS:
        raise InputError(f"it has {count * (draws or 1):,} points. Give at most {MAX_POINTS:,}.")
    for name, own in cases:
        keys = [*own, *grid, *drawn]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{twice[0]} is swept twice. Give it in one table only.")
        for values in product(*own.values(), *grid.values()):
            for draw in range(draws) if draws else [None]:
                chance = [each[draw or 0] for each in drawn.values()]
                yield name, draw, dict(zip(keys, [*values, *chance], strict=True))


def expand(
    base: Base, cases: Sequence[tuple[str | None, Axes]], grid: Axes, drawn: Axes, draws: int | None
) -> tuple[list[Point], list[Point], dict[str, Parameter]]:
    """All points, the first of each shape, and each swept key's parameter."""
    points, firsts = [], []
    shapes: dict[str, dict[str, Parameter]] = {}
    for number, (case, draw, given) in enumerate(_combinations(cases, grid, drawn, draws)):
        shape = repr([(k, _shapes(k, v) and v) for k, v in given.items()])
        if is_new := shape not in shapes:
            tables, shapes[shape] = base.tables(given)[0], {}
            with blamed("chip"):
                find_chip(tables["chip"])
            for key in given:
                with blamed(key):
                    shapes[shape][key] = parameter_of(key, tables)
        parameters = shapes[shape]
        for key, value in given.items():
            if isinstance(value, Pending):
                with blamed(key):
                    given[key] = value.value(parameters[key])
        values = {key: plain_value(parameters[key], value) for key, value in given.items()}
        points.append(Point(number, case, draw, given, values))
        firsts += [points[-1]] * is_new
    return points, firsts, {key: each for shape in shapes.values() for key, each in shape.items()}


def _shapes(key: str, value: Any) -> bool:
    return key.rpartition(".")[2] in _SHAPING or isinstance(value, list | dict)
