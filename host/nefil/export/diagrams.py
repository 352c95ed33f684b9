"""Timing diagrams, drawn from what the exported Verilog did."""

import io
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nefil.export.modules import Ports
from nefil.export.vectors import Levels
from nefil.report.canvas import MUTED, TRACE, styled

_LEAD, _LEAST, _MOST = 3, 24, 72
_CLOCK_IN, _ROW_IN, _LABEL_IN, _DIGIT_IN = 0.3, 0.3, 1.5, 0.062
_HIGH, _SLANT = 0.62, 0.08


def _bus(axes: Axes, values: np.ndarray, floor: float) -> None:
    edges = [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1), len(values)]
    middle, top = floor + _HIGH / 2, floor + _HIGH
    for start, stop in pairwise(edges):
        inner = (start + _SLANT, stop - _SLANT)
        heights = [middle, top, top, middle, floor, floor]
        axes.fill([start, *inner, stop, *inner[::-1]], heights, fc="#eef4fa", ec=TRACE, lw=0.8)
        text, room = f"{values[start]:x}", int(((stop - start) * _CLOCK_IN - 0.04) / _DIGIT_IN)
        text = text if len(text) <= room else f"{text[: room - 1]}…"
        axes.text(
            (start + stop) / 2,
            middle,
            text,
            ha="center",
            va="center_baseline",
            size=7,
            family="monospace",
        )


def diagram(ports: Ports, levels: Levels, first: int, clocks: int, always: set[str]) -> str:
    """An SVG of the ports that move within some ``clocks`` from ``first``, and of ``always``."""
    start = max(first - _LEAD, 0)
    window = slice(start, start + min(max(clocks + 2 * _LEAD, _LEAST), _MOST))
    shown = [p for p in ports[1:] if p.name in always or np.ptp(levels[p.name][window])]
    count, rows = len(levels[ports[1].name][window]), len(shown) + 1
    width, height = _LABEL_IN + count * _CLOCK_IN + 0.2, rows * _ROW_IN + 0.6
    with styled():
        figure = Figure(figsize=(width, height))
        axes = figure.add_axes(
            (_LABEL_IN / width, 0.5 / height, count * _CLOCK_IN / width, rows * _ROW_IN / height)
        )
        halves = np.arange(2 * count + 1)
        axes.step(halves / 2, rows - 1 + _HIGH * (1 - halves % 2), where="post", color=MUTED)
        for floor, port in zip(range(rows - 2, -1, -1), shown, strict=True):
            values = levels[port.name][window]
            if len(port.signal) > 1:
                _bus(axes, values, floor)
            else:
                axes.stairs(floor + _HIGH * values, baseline=None, color=TRACE, lw=1.1)
        axes.set_yticks(np.arange(rows)[::-1] + _HIGH / 2, ["clk", *(p.name for p in shown)])
        axes.set_xticks(range(0, count + 1, 2))
        axes.set(xlim=(0, count), ylim=(-0.2, rows - 0.2))
        axes.set_xlabel(f"clocks from clock {start:,} after power-up; values are hexadecimal")
        axes.grid(False, axis="y")
        axes.tick_params(axis="y", length=0)
        svg = io.StringIO()
        figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    return svg.getvalue()
