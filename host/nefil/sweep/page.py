"""A sweep's page."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import Any

import jinja2

from nefil.report.canvas import Plot
from nefil.sweep.plan import Sweep
from nefil.sweep.plots import shown
from nefil.sweep.point import Finding
from nefil.sweep.table import Row

_MOST_ROWS = 500
_MOST_MATRIX_CELLS = 50_000


def _matrices(rows: Sequence[Row], findings: Sequence[Finding]) -> list[tuple[Row, Any]]:
    chosen, cells = [], 0
    for row, finding in zip(rows, findings, strict=True):
        if matrices := finding.get("confusion"):
            cells += sum(len(each["rows"]) * len(each["columns"]) for each in matrices.values())
            if cells > _MOST_MATRIX_CELLS:
                break
            chosen.append((row, matrices))
    return chosen


def page(
    sweep: Sweep, result: Mapping[str, Any], findings: Sequence[Finding], plots: Sequence[Plot]
) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    run_report = files("nefil.report").joinpath("report.html.j2").read_text(encoding="utf-8")
    template = files(__package__).joinpath("page.html.j2").read_text(encoding="utf-8")
    rows = result["rows"]
    names = dict.fromkeys([*sweep.labels, *sweep.headlines, *sweep.figures])
    return environment.from_string(template).render(
        sweep=sweep,
        result=result,
        plots=plots,
        rows=rows[:_MOST_ROWS],
        columns=[name for name in names if any(row[name] is not None for row in rows)],
        matrices=_matrices(rows, findings),
        shown=partial(shown, sweep),
        report_style="".join(re.findall(r"<style>(.*?)</style>", run_report, re.DOTALL)),
    )
