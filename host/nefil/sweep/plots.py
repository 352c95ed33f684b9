"""A sweep's plots: figures against the swept keys, and their spread against the limits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, MaxNLocator, NullFormatter

from nefil.parameters import Choice, Quantity
from nefil.report.canvas import MUTED, THEORY, TRACE, Plot, finish, new_axes, styled
from nefil.sweep.plan import Chart, Sweep
from nefil.sweep.table import Row
from nefil.units import format_quantity

_MOST_PLOTS = 16
_MOST_CURVES = 8
_MOST_TICKS = 12
_FEWEST_FOR_A_HISTOGRAM = 20
_MOST_VECTOR_DOTS = 2000
_LOG_SPAN = 30
_LABEL_CHARS = 24
_COLOURS = (TRACE, THEORY, "#17703c", "#8a4fbf", "#b3261e", "#00838f", "#855600", MUTED)


def shown(sweep: Sweep, column: str, value: Any) -> str:
    """A cell as people read it."""
    parameter = sweep.parameters.get(column)
    if isinstance(value, float) and isinstance(parameter, Quantity) and parameter.unit:
        return format_quantity(float(f"{value:.4g}"), parameter.unit)
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, list):
        return ", ".join(value)
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _distinct(rows: Sequence[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows if row[column] is not None))


def _usual_charts(sweep: Sweep, rows: Sequence[Row]) -> Iterator[Chart]:
    """Seeds and draws are repeats, so they make neither an axis nor a curve."""
    keys = [key for key in ("case", *sweep.parameters) if key in sweep.labels and key != "seed"]
    keys = [key for key in keys if len(_distinct(rows, key)) > 1]
    keys.sort(key=lambda key: -len(_distinct(rows, key)))
    for x in keys:
        within = [row for row in rows if row[x] is not None]
        others = [k for k in keys if k != x and 1 < len(_distinct(within, k)) <= _MOST_CURVES]
        by = others[0] if others and x != "case" else None
        yield from (Chart(x, (figure,), by) for figure in sweep.headlines)
        if sweep.limits and x not in sweep.drawn and len(within) > len(_distinct(within, x)):
            yield Chart(x, ("passed",))


def _limit_lines(sweep: Sweep, figures: Sequence[str], draw: Any) -> None:
    for limit in (each for each in sweep.limits if each.figure in figures):
        for end in (each for each in (limit.low, limit.high) if each is not None):
            draw(end, color="#b3261e", linestyle="--")


def _x_axis(sweep: Sweep, axes: Axes, column: str, values: list[Any]) -> dict[Any, float]:
    """Sets it up, and returns each value's place on it."""
    parameter = sweep.parameters.get(column)
    if isinstance(parameter, Choice) or not all(type(each) in (int, float) for each in values):
        step = -(-len(values) // _MOST_TICKS)
        labels = [shown(sweep, column, each)[:_LABEL_CHARS] for each in values[::step]]
        size = min(10, max(6, 560 / (len(labels) * max(1, *map(len, labels)))))
        axes.set_xticks(range(0, len(values), step), labels, fontsize=size)
        axes.set_xlim(-0.5, len(values) - 0.5)
        return {value: place for place, value in enumerate(values)}
    unit = parameter.unit if isinstance(parameter, Quantity) else ""
    if min(values) > 0 and max(values) / min(values) >= _LOG_SPAN and _is_geometric(values):
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif all(type(each) is int for each in values):
        axes.xaxis.set_major_locator(MaxNLocator(_MOST_TICKS, integer=True))
    plain = FuncFormatter(lambda value, _: f"{value:g}")
    axes.xaxis.set_major_formatter(EngFormatter(unit) if unit else plain)
    return {value: value for value in values}


def _is_geometric(values: list[float]) -> bool:
    """Whether they lie more evenly on a logarithmic axis."""
    low, middle, high = np.percentile(values, (0, 50, 100))
    return bool(middle < (np.sqrt(low * high) + (low + high) / 2) / 2)


def _against(sweep: Sweep, rows: Sequence[Row], chart: Chart) -> Plot | None:
    rows = [r for r in rows if r[chart.x] is not None and chart.case in (None, r.get("case"))]
    rows = [row for row in rows if any(row[y] is not None for y in chart.ys)]
    if not rows:
        return None
    labels = sweep.figures | {"passed": "Yield"}
    y_label = labels[chart.ys[0]] if len(chart.ys) == 1 else ", ".join(chart.ys)
    axes = new_axes(labels.get(chart.x, chart.x), y_label)
    places = _x_axis(sweep, axes, chart.x, _distinct(rows, chart.x))
    curves: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for y, row in ((y, row) for y in chart.ys for row in rows if row[y] is not None):
        group = [shown(sweep, chart.by, row[chart.by])[:_LABEL_CHARS]] if chart.by else []
        name = ", ".join([y] * (len(chart.ys) > 1) + group)
        curves[name][places[row[chart.x]]].append(float(row[y]))
    is_scatter = chart.x in sweep.figures or chart.x in sweep.drawn
    is_named = any(isinstance(value, str) for value in places)
    handles = []
    for number, curve in enumerate(curves.values()):
        colour, xs = _COLOURS[number % len(_COLOURS)], sorted(curve)
        shift = (number - (len(curves) - 1) / 2) * 0.6 / len(curves) if is_named else 0
        dots = np.array([(x + shift, value) for x in xs for value in curve[x]]).T
        style: dict[str, Any] = {"color": colour, "rasterized": len(dots[0]) > _MOST_VECTOR_DOTS}
        if is_scatter or chart.ys != ("passed",):
            width, alpha = (5, 0.7) if is_scatter else (3.5, 0.45)
            drawn = axes.plot(*dots, "o", markersize=width, alpha=alpha, markeredgewidth=0, **style)
        if not is_scatter:
            means, marks = [np.mean(curve[x]) for x in xs], "_" if is_named else ".-"
            size: dict[str, Any] = (
                {"markersize": 18, "markeredgewidth": 2} if is_named else {"linewidth": 1.4}
            )
            drawn = axes.plot(np.add(xs, shift), means, marks, **size, **style)
        handles += drawn
    if 1 < len(curves) <= _MOST_CURVES:
        axes.legend(handles, list(curves), title=chart.by)
    _limit_lines(sweep, chart.ys, axes.axhline)
    caption = "A dot for each point." if is_scatter else "A dot for each point, and their mean."
    if chart.ys == ("passed",) and not is_scatter:
        axes.set_ylim(-0.03, 1.03)
        caption = "The share of the points that pass."
    title = f"{', '.join(chart.ys)} against {chart.x}" + (f": {chart.case}" if chart.case else "")
    return finish(axes, title, caption)


def _histogram(sweep: Sweep, rows: Sequence[Row], figure: str) -> Plot | None:
    values = [row[figure] for row in rows if row[figure] is not None]
    if len(values) < _FEWEST_FOR_A_HISTOGRAM:
        return None
    axes = new_axes(sweep.figures[figure], "Points")
    axes.hist(values, bins=min(round(len(values) ** 0.5) + 4, 50), color=TRACE)
    _limit_lines(sweep, [figure], axes.axvline)
    return finish(axes, f"{figure} over all points", "A dashed line is a limit.")


def plots_of(sweep: Sweep, rows: Sequence[Row]) -> list[Plot]:
    charts = sweep.charts or list(_usual_charts(sweep, rows))[:_MOST_PLOTS]
    spread = [limit.figure for limit in sweep.limits] if charts else sweep.headlines
    # A dollar sign in a user's label would otherwise start a formula.
    with styled(), rc_context({"text.parse_math": False}):
        plots = [_against(sweep, rows, chart) for chart in charts]
        plots += [_histogram(sweep, rows, name) for name in ([] if sweep.charts else spread)]
    return [plot for plot in plots if plot]
