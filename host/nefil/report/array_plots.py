"""Every channel's level, on the array and in channel order."""

import math

import numpy as np
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from nefil.checks import Summary
from nefil.report.canvas import TRACE, Plot, finish, legend_above, new_axes

_WIDEST_GAP = 2.5
"""In site pitches. Drawn to scale, shanks would be hairlines with wide space between them."""
_MAX_TICKS = 8
_ABSENT = "#dfe3e8"
_MAX_VECTOR_SITES = 1024
_SITE_CORNERS = 0.44 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def rms_map(summary: Summary, positions_um: np.ndarray) -> Plot | None:
    if summary.levels.count < 2:
        return None
    rms_uv = summary.levels.rms_uv[summary.carried]
    axes = new_axes("x (µm)", "y (µm)", right_margin=0.18)
    axes.grid(False)
    x = _lay_out(axes.xaxis, positions_um[: summary.channels, 0])
    y = _lay_out(axes.yaxis, positions_um[: summary.channels, 1])
    every = np.column_stack([x, y])[:, None] + _SITE_CORNERS
    outlines, absent = list(every[summary.carried]), list(np.delete(every, summary.carried, 0))
    many = summary.channels > _MAX_VECTOR_SITES
    axes.add_collection(PolyCollection(absent, color=_ABSENT, lw=0, rasterized=many), autolim=False)
    sites = PolyCollection(outlines, array=rms_uv, cmap="viridis", lw=0, rasterized=many)
    # A range of at least ±10% keeps equal channels from looking different.
    middle_uv = max(float(np.median(rms_uv)), summary.step_uv / 10)
    sites.set_clim(min(rms_uv.min(), 0.9 * middle_uv), max(rms_uv.max(), 1.1 * middle_uv))
    axes.add_collection(sites, autolim=False)
    for set_limits, places in ((axes.set_xlim, x), (axes.set_ylim, y)):
        margin = max(1, (6 - places.max()) / 2)
        set_limits(-margin, places.max() + margin)
    bar = axes.figure.colorbar(sites, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label="rms (µV)")
    bar.outline.set_visible(False)
    caption = "Each site's rms about its mean. Wide spaces are drawn narrower."
    return finish(axes, "Map", caption + " Grey: not on the link." * bool(absent))


def levels(summary: Summary) -> Plot | None:
    if summary.levels.count < 2:
        return None
    kept, carried = summary.levels, summary.carried
    peak_uv = np.maximum(kept.max_uv - kept.mean_uv, kept.mean_uv - kept.min_uv)[carried]
    rms_uv, mean_uv = kept.rms_uv[carried], kept.mean_uv[carried]
    axes = new_axes("Channel", "Level (µV)")
    size = float(np.clip(50 / np.sqrt(summary.channels), 1.5, 6))
    many = summary.channels > _MAX_VECTOR_SITES
    for name, level_uv, colour in (("peak", peak_uv, "#a3b1bf"), ("rms", rms_uv, TRACE)):
        axes.plot(carried, level_uv, "o", color=colour, ms=size, mew=0, label=name, rasterized=many)
    margin = max(0.5, summary.channels / 50)
    axes.set_xlim(-margin, summary.channels - 1 + margin)
    axes.set_ylim(0, 1.08 * max(peak_uv.max(), summary.step_uv))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    legend_above(axes, marker_scale=6 / size)
    extremes = dict.fromkeys(f"{uv:z.1f}" for uv in (mean_uv.min(), mean_uv.max()))
    means = " to ".join(extremes).replace("-", "−")
    return finish(axes, "Levels", f"About each channel's mean ({means} µV).")


def _lay_out(axis: Axis, positions_um: np.ndarray) -> np.ndarray:
    """Positions in site pitches, with wide gaps narrowed; the ticks give the true positions."""
    distinct_um, index = np.unique(positions_um.astype(float).round(3), return_inverse=True)
    gaps_um = np.diff(distinct_um)
    gaps = np.minimum(gaps_um / gaps_um.min(initial=np.inf), _WIDEST_GAP)
    places = np.concatenate([[0], np.cumsum(gaps)])
    ticks = np.flatnonzero(np.concatenate([[True], gaps == _WIDEST_GAP]))
    if len(ticks) == 1:
        ticks = np.arange(len(places))
    ticks = ticks[:: math.ceil(len(ticks) / _MAX_TICKS)]
    axis.set_ticks(places[ticks], [f"{position:g}" for position in distinct_um[ticks]])
    return places[index]
