"""The look that the plots share, and their way into the page."""

import base64
import io
import math
from contextlib import AbstractContextManager
from dataclasses import dataclass

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

INK = "#1c2733"
MUTED = "#5d6b7a"
TRACE = "#1f63a8"
THEORY = "#d9620f"

_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "nefil",
    "font.size": 10,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "axes.edgecolor": "#b4bec8",
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9edf1",
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 0.9,
}


@dataclass(frozen=True)
class Plot:
    title: str
    caption: str
    data_uri: str


def styled() -> AbstractContextManager[None]:
    """Draw plots inside this, so that the user's matplotlib settings neither show nor change."""
    return style.context(["default", _STYLE])


def new_axes(x_label: str, y_label: str, *, right_margin: float = 0.04) -> Axes:
    """Half a wide page, or all of a narrow one. Margins are fixed because fitting them is slow."""
    figure = Figure(figsize=(5.6, 3.8), dpi=200)
    axes = figure.add_axes((0.135, 0.135, 0.865 - right_margin, 0.785))
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    axes.xaxis.set_label_coords(0.5, -0.11)
    axes.yaxis.set_label_coords(-0.105 / (0.865 - right_margin), 0.5)
    axes.locator_params(nbins=6)
    return axes


def time_unit(samples: int, rate_hz: float) -> tuple[str, float]:
    """The unit that suits an axis of this length, and how many of it a sample lasts."""
    return ("s", 1 / rate_hz) if samples >= rate_hz else ("ms", 1e3 / rate_hz)


def round_below(most: float) -> float:
    """The longest scale bar of 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(most))
    return max((step * decade for step in (2, 5) if step * decade <= most), default=decade)


def legend_above(axes: Axes, marker_scale: float = 1) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=3,
        borderaxespad=0,
        handlelength=1.4,
        markerscale=marker_scale,
    )


def finish(axes: Axes, title: str, caption: str) -> Plot:
    svg = io.BytesIO()
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    encoded = base64.b64encode(svg.getvalue()).decode("ascii")
    return Plot(title, caption, f"data:image/svg+xml;base64,{encoded}")
