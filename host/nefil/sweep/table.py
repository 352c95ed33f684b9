"""A sweep's rows, and its verdict."""

import csv
import io
from collections.abc import Sequence
from typing import Any

from nefil.sweep.limits import yield_interval
from nefil.sweep.plan import FORMAT, VERDICT_COLUMNS, Sweep
from nefil.sweep.point import Finding
from nefil.sweep.points import Point
from nefil.truth.table import as_text

Row = dict[str, Any]


def columns_of(sweep: Sweep) -> list[str]:
    return [*sweep.labels, *sweep.figures, *VERDICT_COLUMNS]


def row_of(sweep: Sweep, point: Point, finding: Finding) -> Row:
    figures, error = finding.get("figures", {}), finding.get("error")
    missed = [each.figure for each in sweep.limits if not each.holds(figures.get(each.figure))]
    cells = {
        **point.labels(),
        **figures,
        "passed": error is None and not missed,
        "missed": missed if error is None else [],
        "error": error,
    }
    return {name: cells.get(name) for name in columns_of(sweep)}


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = " ".join(value)
    return as_text(value) if isinstance(value, str) else value


def as_csv(sweep: Sweep, rows: Sequence[Row]) -> str:
    text = io.StringIO()
    lines = (columns_of(sweep), *(row.values() for row in rows))
    csv.writer(text, lineterminator="\r\n").writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def verdict(sweep: Sweep, rows: Sequence[Row]) -> dict[str, Any]:
    """A point with an error counts against the yield, and fails the sweep."""
    passing, errors = sum(row["passed"] for row in rows), sum(bool(row["error"]) for row in rows)
    return {
        "format": FORMAT,
        "title": sweep.title,
        "points": len(rows),
        "passing": passing,
        "errors": errors,
        "yield": passing / len(rows),
        "yield_interval": yield_interval(passing, len(rows)),
        "least_yield": sweep.least_yield,
        "passed": not errors and passing / len(rows) >= sweep.least_yield,
        "limits": [
            {
                "figure": limit.figure,
                "min": limit.low,
                "max": limit.high,
                "missed": sum(limit.figure in row["missed"] for row in rows),
            }
            for limit in sweep.limits
        ],
    }
