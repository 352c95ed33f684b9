"""Runs the points that are not finished, and writes the table, the plots and the page."""

import base64
import contextlib
import json
import re
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from nefil.lab.extras import need
from nefil.progress import Progress
from nefil.sweep.folder import PLOTS, POINTS, REPORT, RESULT, TABLE, SweepFolder
from nefil.sweep.local import run_locally
from nefil.sweep.plan import Sweep
from nefil.sweep.point import Finding, Task
from nefil.sweep.table import as_csv, row_of, verdict

_SAY_EVERY_S = 5.0


def run_sweep(
    sweep: Sweep, out: Path, force: bool, jobs: int, scheduler: str | None, progress: Progress
) -> dict[str, Any]:
    """Returns what result.json holds."""
    if scheduler:
        need("dask", "--scheduler", "distributed")
    hashes = [sweep.keys(point) for point in sweep.points]
    points = {key: point for (_, key), point in zip(hashes, sweep.points, strict=True)}
    # Points that share a recording go side by side, so that a worker makes it once.
    sharing: dict[str, dict[str, None]] = {}
    for recording, key in hashes:
        sharing.setdefault(recording, {})[key] = None

    def task_of(key: str) -> Task:
        return sweep.task(points[key])

    folder = SweepFolder(out)
    with folder.opened(points, force):
        left = [key for keys in sharing.values() for key in keys if key not in folder.findings]
        resumed = sum(key in folder.findings for _, key in hashes)
        progress.say(
            f"{len(hashes)} points" + f", {resumed} of them finished before" * bool(resumed)
        )
        if scheduler and left:
            from nefil.sweep.cluster import run_on_cluster

            coming: Any = run_on_cluster(left, task_of, scheduler, progress.say)
        else:
            coming = run_locally(left, task_of, jobs, progress.say)
        said_s = time.monotonic()
        with contextlib.closing(coming):
            for key, finding in coming:
                folder.add(key, finding)
                if time.monotonic() - said_s > _SAY_EVERY_S:
                    said_s = time.monotonic()
                    progress.say(f"{len(folder.findings)} of {len(points)} points done")
        return _conclude(sweep, folder, [folder.findings[key] for _, key in hashes], resumed)


def _conclude(
    sweep: Sweep, folder: SweepFolder, findings: Sequence[Finding], resumed: int
) -> dict[str, Any]:
    from nefil.sweep.page import page  # Matplotlib is slow to import.
    from nefil.sweep.plots import plots_of

    rows = [row_of(sweep, *each) for each in zip(sweep.points, findings, strict=True)]
    folder.write(TABLE, as_csv(sweep, rows))
    for number, finding in enumerate(findings):
        if "scenario" in finding:
            folder.write(f"{POINTS}/{number}.toml", finding["scenario"])
        if finding.get("confusion"):
            folder.write(
                f"{POINTS}/{number}.confusion.json", json.dumps(finding["confusion"]) + "\n"
            )
    plots = plots_of(sweep, rows)
    for number, plot in enumerate(plots):
        name = re.sub(r"[^A-Za-z0-9_]+", "-", plot.title)[:80].strip("-")
        svg = base64.b64decode(plot.data_uri.partition(",")[2]).decode()
        folder.write(f"{PLOTS}/{number}-{name}.svg", svg)
    result = verdict(sweep, rows) | {
        "resumed": resumed,
        "folder": str(folder.path),
        "table": str(folder.path / TABLE),
        "report": str(folder.path / REPORT),
        "rows": rows,
    }
    folder.write(REPORT, page(sweep, result, findings, plots))
    folder.write(RESULT, json.dumps(result, indent=1) + "\n")
    return result
