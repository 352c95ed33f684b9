"""Picks experiments and runs them, whatever any one of them does."""

import os
import time
import traceback
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from nefil.backend.choose import must_take_back_end
from nefil.chip import chip_names, find_chip
from nefil.errors import InputError, NefilError, unknown
from nefil.progress import Progress
from nefil.reproduce.bench import Bench
from nefil.reproduce.experiment import Experiment
from nefil.reproduce.figure import Figure, failure
from nefil.reproduce.plot import Plot
from nefil.reproduce.table import Section, Table
from nefil.targets.fit import emulator_for


class Interrupted(KeyboardInterrupt):
    """It carries what was measured until then."""

    def __init__(self, table: Table) -> None:
        self.table = table


def chosen(
    chip: str | None, quick: bool, only: Sequence[str]
) -> tuple[dict[str, list[Experiment]], dict[str, Exception]]:
    """The experiments to run by chip, and the chips that do not load."""
    offered: dict[str, Sequence[Experiment]] = {}
    broken: dict[str, Exception] = {}
    for name in chip_names() if chip is None else [find_chip(chip).name]:
        try:
            offered[name] = find_chip(name).experiments()
        except Exception as error:  # A broken plug-in must not take the others down.
            broken[name] = error
    known = dict.fromkeys(each.name for experiments in offered.values() for each in experiments)
    for name in only:
        if known and name not in known:
            raise InputError(unknown("experiment", name, known))
    picked = {
        name: [e for e in experiments if (e.quick or not quick) and (e.name in only or not only)]
        for name, experiments in offered.items()
    }
    if not any(picked.values()) and not broken:
        if known:
            raise InputError("none of these experiments is a quick one. Leave out --quick.")
        raise InputError(f"{', '.join(offered)}: there is no experiment to run.")
    return picked, broken


def _cause(error: Exception) -> str:
    if isinstance(error, NefilError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})"


def _fail(section: Section, error: Exception) -> Section:
    section.error = error
    section.figures.append(failure(f"{section.experiment}: did not finish", _cause(error)))
    return section


def _run(experiment: Experiment, bench: Bench, table: Table) -> None:
    from nefil.report.canvas import styled  # Matplotlib is slow to import.

    section = Section(bench.chip.name, experiment.name, experiment.summary)
    table.sections.append(section)
    began_s = time.monotonic()
    try:
        with styled():
            for finding in experiment.measure(bench):
                if isinstance(finding, Plot):
                    section.plots.append(finding.finished())
                elif isinstance(finding, Figure):
                    section.figures.append(finding)
                else:
                    raise TypeError(f"it yielded a {type(finding).__name__}, not a Figure or Plot")
        if not section.figures and not section.plots:
            raise NefilError("it yielded no figure and no plot.")
    except Exception as error:  # Whatever the cause, the other figures are still worth having.
        _fail(section, error)
    except KeyboardInterrupt:
        _fail(section, NefilError("it was interrupted, and no later experiment was run."))
        raise Interrupted(table) from None
    finally:
        section.wall_s = time.monotonic() - began_s


def _check_back_end(file: Path, chip: str | None, target: str) -> None:
    """A file that cannot run is bad input, and must not show as a table of misses."""
    from nefil.backend.source import Source  # It imports Migen.

    if chip is None:
        raise InputError("a back-end is one chip's own. Name the chip, or leave out --backend.")
    must_take_back_end(target)
    found = find_chip(chip)
    source = Source(file, found.name)
    channels, stages = source.sizes_for(emulator_for(found, 1), None, None)
    source.check(emulator_for(found, channels or found.design.default_channels, stages=stages))


def reproduce(
    chip: str | None = None,
    target: str = "model",
    *,
    quick: bool = False,
    only: Sequence[str] = (),
    settings: Mapping[str, Any] | None = None,
    seed: int = 1,
    progress: bool = False,
    backend: str | os.PathLike[str] | None = None,
    physical_only: bool = False,
) -> Table:
    """Runs a chip's experiments, or every chip's. A miss raises nothing: it is in the table."""
    if settings and chip is None:
        raise InputError("settings are one chip's own. Name the chip, or leave out --set.")
    picked, broken = chosen(chip, quick, [only] if isinstance(only, str) else only)
    benches = {
        name: Bench(
            name, target, settings=settings, seed=seed, backend=backend, physical_only=physical_only
        )
        for name in picked
    }
    table, shown = Table(target, seed, dict(settings or {})), Progress(progress)
    if backend is not None:
        _check_back_end(Path(backend), chip, target)
        table.warnings.append(f"These figures are of the back-end in {backend}.")
    for name, error in broken.items():
        table.sources[name] = ""
        table.sections.append(_fail(Section(name, "loading"), error))
    for name, experiments in picked.items():
        bench = benches[name]
        if experiments:
            table.sources[name] = bench.chip.source
        elif not only:
            table.warnings.append(f"{name} has no {'quick ' * quick}experiments.")
        for number, experiment in enumerate(experiments, 1):
            shown.say(f"{name} on {target}: {experiment.name} ({number} of {len(experiments)})")
            _run(experiment, bench, table)
            if bench.overruled:
                keys = ", ".join(sorted(bench.overruled))
                table.warnings.append(f"The experiment {experiment.name} sets its own {keys}.")
                bench.overruled.clear()
    return table
