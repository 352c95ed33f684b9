"""Reads a sweep file, and refuses a wrong one before any point runs."""

import contextlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from nefil.chip import chip_names
from nefil.errors import InputError, unknown
from nefil.formats.paths import locate
from nefil.formats.toml_file import read_tables
from nefil.lab.extras import need
from nefil.parameters import Choice, Integer, Parameter, Quantities, Quantity, blamed, parse_table
from nefil.scenario_keys import KEYS as SCENARIO_KEYS
from nefil.scenario_limits import MOST_TABLES
from nefil.sweep.axes import DISTRIBUTIONS, MAX_POINTS, drawn_values, flattened, grid_values
from nefil.sweep.custom import Custom
from nefil.sweep.figures import FIGURES, HEADLINES, MEASURES
from nefil.sweep.keys import CUSTOM, STAGES, canonical
from nefil.sweep.limits import Limit, parse_limits
from nefil.sweep.point import Task
from nefil.sweep.points import Axes, Base, Point, digest, expand

FORMAT = 1
KEYS = (
    Choice("format", "The version of this file's format.", FORMAT, (FORMAT,)),
    Parameter("title", "Of the page. Default: the file's name.", None),
    Parameter("scenario", "A scenario's file, its table, or a chip's name for its demo.", {}),
    Parameter("set", "Values for every point.", {}),
    Parameter("case", "Grids of their own, one after the other.", ()),
    Parameter("grid", "Every combination of these values.", {}),
    Parameter("random", "A distribution for each key.", {}),
    Integer("draws", "How many draws from `random`.", None, (1, MAX_POINTS)),
    Integer("draw_seed", "Chooses the draws.", 1, (0, 2**32 - 1)),
    Parameter("measure", "Out of noise, tone and sorting.", None),
    Quantities("band", "Of the noise. Default: each chip's own.", None, "Hz", (0.0, 1e7)),
    Parameter("adc", "A converter in software, after the chip.", None),
    Parameter("sorting", "The sorter's options.", None),
    Parameter("custom", "Measures of your own.", ()),
    Parameter("limits", "What a point must keep to pass.", {}),
    Quantity("yield", "The share of points that must pass.", 1.0, "", (0.0, 1.0)),
    Parameter("plot", "Plots, in place of the usual ones.", ()),
)
VERDICT_COLUMNS = ("passed", "missed", "error")
_PLOT_KEYS = (
    Parameter("x", "A swept key, `case`, or a figure."),
    Parameter("y", "A figure, `passed`, or a list of them."),
    Parameter("by", "A swept key or `case`: one curve for each of its values.", None),
    Parameter("case", "The name of the only case to show.", None),
)
_WRONG_KEY = re.compile(r"\bunknown (key|setting|kind|chip) ")
_MOST_TRIALS = 100


@dataclass(frozen=True)
class Chart:
    x: str
    ys: tuple[str, ...]
    by: str | None = None
    case: str | None = None


class Sweep:
    """``figures`` has each figure's label, and ``parameters`` each swept key's."""

    def __init__(self, path: Path, assignments: Sequence[str] = ()) -> None:
        self.path, tables = path, read_tables(path)
        with blamed(path):
            values = _top_level(tables)
            self.title = str(values["title"] or path.stem)
            self.least_yield: float = values["yield"]
            self._band_hz = _band(values["band"])
            self._base = _base(values, path.parent.absolute(), assignments)
            self.points, firsts, self.parameters = expand(self._base, *_axes(values))
            for key in (canonical(each.partition("=")[0]) for each in assignments):
                if key in self.parameters:
                    raise InputError(f"--set {key}: this key is swept. Change it in the file.")
            self.drawn = frozenset(
                canonical(k) for k, _ in flattened(values["random"], DISTRIBUTIONS)
            )
            self._customs = tuple(_each(values, "custom", lambda t: Custom.parse(t, path.parent)))
            self._measures = _measures(values)
            stages = {name for each in firsts for name in self._base.tables(each.given)[1]}
            self.figures = self._figures(stages)
            with blamed("limits"):
                self.limits: list[Limit] = parse_limits(values["limits"], list(self.figures))
            self.charts: list[Chart] = _each(values, "plot", self._chart)
            if "sorting" in stages:
                need("sorting", "sorting", "spikeinterface", "mountainsort5", "pandas")
            own_code = [(c.file.read_bytes(), c.function, c.figures) for c in self._customs]
            self._version = version("nefil")
            self._key = digest(self._version, self._measures, self._band_hz, own_code)
            self._try_out(firsts)

    @property
    def labels(self) -> list[str]:
        """The columns that tell the points apart."""
        first = self.points[0]
        named = ["case"] * (first.case is not None) + ["draw"] * (first.draw is not None)
        return ["point", *named, *self.parameters]

    @property
    def headlines(self) -> list[str]:
        """The figures to show where there is no room for all."""
        own = [name for custom in self._customs for name in custom.figures]
        usual = [name for name in HEADLINES if name in self.figures]
        return list(dict.fromkeys([*(limit.figure for limit in self.limits), *own, *usual]))

    def keys(self, point: Point) -> tuple[str, str]:
        """Hashes of all that its recording, and that its figures, depend on."""
        recording, stages = self._base.keys(point)
        return recording, digest(self._key, recording, stages)

    def task(self, point: Point) -> Task:
        tables, stages = self._base.tables(point.given)
        shared = self._base.folder, self._measures, self._band_hz, self._customs
        return Task(tables, stages, *shared, self.keys(point)[0], self._version)

    def _figures(self, stages: set[str]) -> dict[str, str]:
        asked = {"levels", *self._measures, *stages}
        asked |= {"sorting after adc"} if stages >= STAGES.keys() else set()
        figures = {n: doc for m, own in FIGURES.items() if m in asked for n, doc in own.items()}
        for name in (name for custom in self._customs for name in custom.figures):
            if name in (*figures, *self.labels, *VERDICT_COLUMNS):
                raise InputError(f"custom: the table has a column {name!r}. Give another name.")
            figures[name] = name
        return figures

    def _chart(self, table: Any) -> Chart:
        values = parse_table(_PLOT_KEYS, table)
        x, by = (
            None if each is None else canonical(str(each)) for each in map(values.get, ("x", "by"))
        )
        ys = tuple(map(str, values["y"] if isinstance(values["y"], list) else [values["y"]]))
        cases = list(dict.fromkeys(each.case for each in self.points if each.case))
        for key, what, names, known in (
            ("x", "column", [x], [*self.labels, *self.figures]),
            ("y", "figure", ys or [""], [*self.figures, "passed"]),
            ("by", "swept key", [by], self.labels),
            ("case", "case", [values["case"]], cases),
        ):
            if wrong := [name for name in names if name is not None and name not in known]:
                raise InputError(f"{key}: {unknown(what, wrong[0], known)}")
        return Chart(str(x), ys, by, values["case"])

    def _try_out(self, firsts: Sequence[Point]) -> None:
        """A wrong value is its point's error, unless no point is right. A wrong key never is."""
        errors = list(map(self._error_of, firsts[:_MOST_TRIALS]))
        if wrong := next((each for each in errors if each and _WRONG_KEY.search(each)), None):
            raise InputError(wrong)
        if all(errors) and all(map(self._error_of, _spread(self.points))):
            raise InputError(
                errors[0] if len(self.points) == 1 else f"no point can run: {errors[0]}"
            )

    def _error_of(self, point: Point) -> str | None:
        try:
            self.task(point).parsed()
        except InputError as error:
            return str(error)
        return None


def _spread(points: Sequence[Point]) -> Iterable[Point]:
    """All of them, in an order that soon reaches every part of a grid."""
    return sorted(points, key=lambda point: digest(point.number))


def _top_level(tables: Mapping[str, Any]) -> dict[str, Any]:
    own = {each.name for each in KEYS}
    for key in (each.name for each in SCENARIO_KEYS if each.name in tables.keys() - own):
        raise InputError(
            f"{key} is a scenario's key. Give it under [scenario] or [grid], or name a scenario's "
            'file with scenario = "FILE.toml".'
        )
    return parse_table(KEYS, tables)


def _each(values: Mapping[str, Any], name: str, parse: Any) -> list[Any]:
    if not isinstance(values[name], list | tuple):
        raise InputError(f"{name}: write each as [[{name}]], with double brackets.")
    parsed = []
    for number, table in enumerate(values[name]):
        with blamed(f"{name}.{number}"):
            parsed.append(parse(table))
    return parsed


def _band(edges_hz: Sequence[float] | None) -> tuple[float, float] | None:
    if edges_hz is not None and (len(edges_hz) != 2 or edges_hz[0] >= edges_hz[1]):
        raise InputError('band: give a low and a high edge, such as ["300 Hz", "5 kHz"].')
    return (edges_hz[0], edges_hz[1]) if edges_hz else None


def _measures(values: Mapping[str, Any]) -> tuple[str, ...]:
    given = ["noise", "tone"] if values["measure"] is None else values["measure"]
    names = [str(each).strip().lower() for each in (given if isinstance(given, list) else [given])]
    if wrong := [name for name in names if name not in MEASURES]:
        raise InputError(f"measure: {unknown('measure', wrong[0], MEASURES)}")
    return tuple(name for name in MEASURES if name in names)


def _base(values: Mapping[str, Any], folder: Path, assignments: Sequence[str]) -> Base:
    scenario = values["scenario"]
    if isinstance(scenario, str) and scenario.strip().lower() in chip_names():
        scenario = scenario.strip().lower()
    elif not isinstance(scenario, Mapping):
        with blamed("scenario"):
            file = locate(scenario, folder)
            if not file.suffix and not file.exists():
                raise InputError(f"{unknown('chip', scenario, chip_names())} Or give a .toml file.")
            scenario, folder = read_tables(file, MOST_TABLES), file.parent
    stages: dict[str, Any] = {"sorting": {}} if "sorting" in _measures(values) else {}
    for name in (name for name in STAGES if values[name] is not None):
        with blamed(name):
            parse_table(STAGES[name], values[name])
        stages[name] = values[name]
    with blamed("set"):
        fixed = {canonical(key): value for key, value in flattened(values["set"])}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: give KEY=VALUE, as in --set seconds=2.")
        fixed[key := canonical(key)] = value.strip().strip("\"'")
        if key.startswith(f"{CUSTOM}."):  # No parameter will make a number of the text.
            with contextlib.suppress(ValueError):
                fixed[key] = json.loads(value)
    return Base(scenario, folder, stages, fixed)


def _listed(table: Any, marks: Sequence[str], values_of: Any) -> Axes:
    axes = {}
    for key, given in flattened(table, marks):
        with blamed(key):
            if canonical(key) in axes:
                raise InputError("it is given twice.")
            axes[canonical(key)] = values_of(given, canonical(key))
    return axes


def _grid(table: Any) -> Axes:
    return _listed(table, ("from", "to"), lambda given, _: grid_values(given))


def _case(table: Any) -> tuple[str, Axes]:
    axes = dict(_grid(table))
    return str(axes.pop("name", [""])[0]), axes


def _axes(values: Mapping[str, Any]) -> tuple[Any, ...]:
    """The arguments of ``expand``."""
    cases = [(name or str(n), own) for n, (name, own) in enumerate(_each(values, "case", _case))]
    draws, seed = values["draws"], values["draw_seed"]
    if bool(draws) != bool(values["random"]):
        raise InputError("[random] and `draws`, their number, need each other. Put `draws` first.")
    with blamed("grid"):
        grid = _grid(values["grid"])
    with blamed("random"):
        drawn = _listed(
            values["random"], DISTRIBUTIONS, lambda g, k: drawn_values(g, k, seed, draws)
        )
    return cases or [(None, {})], grid, drawn, draws
