"""Puts the page together from a run's facts and plots."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np

from nefil.checks import Expectation, Summary
from nefil.formats.appending import replace_text
from nefil.report import facts
from nefil.report.extras import Extras

_MAX_ROWS = 20
"""Longer tables are cut; result.json has every row."""


def write_report(
    path: Path,
    *,
    result: Mapping[str, Any],
    scenario_toml: str,
    summary: Summary,
    expectation: Expectation | None,
    positions_um: np.ndarray,
    extras: Extras | None = None,
    plots: bool = True,
) -> None:
    """Write the page. `result` is what result.json holds; `positions_um` is channels × 2."""
    # Both are slow to import, and many commands write no report.
    import jinja2

    sections = {}
    if plots:
        from nefil.report.sections import plot_sections

        sections = plot_sections(summary, expectation, positions_um, extras or Extras(summary, {}))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["grouped"] = "{:,}".format
    environment.filters["merged"] = facts.merged
    environment.filters["duration"] = lambda samples: facts.duration(samples / summary.rate_hz)
    template = files(__package__).joinpath("report.html.j2").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        result=result,
        verdict=facts.verdict(result),
        facts=facts.key_facts(result, summary),
        sections=sections,
        scenario_toml=scenario_toml,
        max_rows=_MAX_ROWS,
    )
    replace_text(path, page)
