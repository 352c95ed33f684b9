"""Run a scenario over a grid or random draws, into one table."""

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nefil.cli.outcome import Outcome, columns
from nefil.errors import InputError

if TYPE_CHECKING:
    from nefil.sweep.plan import Sweep

_MOST_ROWS = 30
_MOST_ERRORS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="SWEEP.toml")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write or resume (default: runs/sweep-NAME)",
    )
    add("--force", action="store_true", help="start afresh in DIR")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="for every point; repeatable",
    )
    add("--jobs", type=int, metavar="N", help="local workers (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="a Dask cluster's, such as tcp://HOST:8786")
    add("--list", action="store_true", help="check the file and list its points; run none")


def _table(sweep: "Sweep", rows: list[dict[str, Any]], names: list[str]) -> str:
    from nefil.sweep.plots import shown

    names = [name for name in names if any(row.get(name) not in (None, []) for row in rows)]
    return columns([names, *([shown(sweep, n, row.get(n)) for n in names] for row in rows)], "  ")


def _summary(sweep: "Sweep", result: dict[str, Any]) -> str:
    rows, lines = result["rows"], [f"{sweep.title}: {result['points']} points"]
    if len(rows) <= _MOST_ROWS:
        lines.append(_table(sweep, rows, [*sweep.labels, *sweep.headlines, "missed"]))
    failed = [row for row in rows if row["error"]]
    lines += [f"  error at point {row['point']}: {row['error']}" for row in failed[:_MOST_ERRORS]]
    if len(failed) > _MOST_ERRORS:
        lines.append(f"  and {len(failed) - _MOST_ERRORS} more errors")
    for limit, tally in zip(sweep.limits, result["limits"], strict=True):
        lines.append(f"  {limit}: missed by {tally['missed']}")
    if sweep.limits:
        lines.append(f"  yield {result['yield']:.1%}, against {sweep.least_yield:.1%} asked for")
    word = "passed" if result["passed"] else "FAILED"
    return "\n".join([*lines, f"{word}. Table: {result['table']}  Report: {result['report']}"])


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.progress import Progress
    from nefil.sweep.plan import Sweep
    from nefil.sweep.runner import run_sweep

    if arguments.jobs is not None and (arguments.jobs < 1 or arguments.scheduler):
        raise InputError("--jobs counts local workers. Give 1 or more, and no --scheduler.")
    sweep = Sweep(arguments.file, arguments.set)
    if arguments.list:
        rows = [point.labels() for point in sweep.points]
        return Outcome({"points": len(rows), "rows": rows}, _table(sweep, rows, sweep.labels))
    out, jobs = arguments.out or Path("runs", f"sweep-{arguments.file.stem}"), arguments.jobs
    shown = Progress(shown=True)
    result = run_sweep(sweep, out, arguments.force, jobs or _cores(), arguments.scheduler, shown)
    return Outcome(result, _summary(sweep, result), 0 if result["passed"] else 1)
