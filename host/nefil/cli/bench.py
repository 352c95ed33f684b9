"""Time nefil beside its peers."""

import argparse
import os
import platform
from pathlib import Path
from typing import Any

from nefil.cli.outcome import Outcome, columns
from nefil.errors import InputError, unknown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="keys from the table's first column (default: all)")
    add("--rounds", type=int, default=3, metavar="N", help="turns of each side (default: 3)")
    add("--length", type=float, default=1, metavar="X", help="scales each trial (default: 1)")
    add(
        "--build",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="for the routed rows; repeatable (default: all in build/)",
    )


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    def figure(key: str) -> str:
        return "not run" if row[key] is None else f"{row[key]:.3g}"

    ratio = verdict = ""
    if row["ratio"] is not None:
        ratio = "{ratio:.3g} ({ratio_low:.3g} to {ratio_high:.3g})".format_map(row)
        verdict = "met" if row["met"] else "MISSED"
    peer, target = f"{figure('peer')}  {row['peer_name']}", f"{row['target']:g} {verdict}"
    return row["key"], row["name"], row["unit"], figure("nefil"), peer, ratio, target


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.bench.routed import read_reports
    from nefil.bench.table import works
    from nefil.bench.work import measure
    from nefil.progress import Progress

    if not 1 <= arguments.rounds <= 1000:
        raise InputError("--rounds must be from 1 to 1000.")
    if not 0.02 <= arguments.length <= 100:
        raise InputError("--length must be from 0.02 to 100.")
    known = {work.key: work for work in works(arguments.length, read_reports(arguments.build))}
    for key in arguments.rows:
        if key not in known:
            raise InputError(unknown("row", key, known))
    results = []
    with Progress(shown=True).steps("timing") as say:
        for key in arguments.rows or known:
            say(key)
            results.append(measure(known[key], arguments.rounds))
    machine = {
        "system": platform.platform(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
    }
    table = columns(
        [("row", "work", "unit", "nefil", "peer", "ratio", "target"), *map(_cells, results)]
    )
    notes = [f"{row['key']}: {row['note']}" for row in results if row["note"]]
    status = max(row["status"] for row in results)
    return Outcome({"results": results, "machine": machine}, "\n".join([table, *notes]), status)
