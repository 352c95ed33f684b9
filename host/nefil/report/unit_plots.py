"""When the units fired, and how the chip saw them."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from nefil.checks.wording import counted
from nefil.report.canvas import INK, MUTED, Plot, finish, new_axes, round_below, time_unit
from nefil.report.facts import duration
from nefil.report.firing import Firing

_COLUMNS = 4
_DRAWN_SNIPPETS = 20
_MAX_VECTOR_SPIKES = 1500
_PALETTE = np.delete(colormaps["tab10"](range(10)), 7, axis=0)
"""Without its grey."""


def raster(firing: Firing) -> Plot | None:
    if not firing.raster_samples:
        return None
    unit, per_sample = time_unit(firing.raster_samples, firing.rate_hz)
    axes = new_axes(f"Time ({unit})", "Unit")
    axes.grid(False)
    edges = np.array([*firing.trial_edges, firing.raster_samples]) * per_sample
    spans = np.column_stack([edges[:-1:2], edges[1::2] - edges[:-1:2]])
    axes.broken_barh(spans.tolist(), (-1, len(firing.units) + 1), color="#fdeccf", lw=0)
    numbers, many = firing.raster["unit"], len(firing.raster) > _MAX_VECTOR_SPIKES
    half = max(0.4, len(firing.units) / 300)
    axes.vlines(
        firing.raster["sample"] * per_sample,
        numbers - half,
        numbers + half,
        colors=_PALETTE[numbers % len(_PALETTE)],
        lw=0.6 if many else 1.0,
        rasterized=many,
    )
    axes.set(xlim=(0, edges[-1]), ylim=(-0.7, len(firing.units) - 0.3))
    axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    caption = f"{counted(firing.spikes, 'spike')} of {counted(len(firing.units), 'unit')}"
    if len(firing.raster) < firing.spikes:
        caption += f"; the first {duration(firing.raster_samples / firing.rate_hz)} shown"
    caption += ", from truth/spikes.csv."
    return finish(axes, "Raster", caption + (" Shaded: trials." if len(spans) else ""))


def _levelled(snippets_uv: np.ndarray) -> np.ndarray:
    """Less the line through each one's ends, which takes the field potential away."""
    ends = max(snippets_uv.shape[-1] // 15, 1)
    first, last = snippets_uv[..., :ends].mean(axis=-1), snippets_uv[..., -ends:].mean(axis=-1)
    return snippets_uv - np.linspace(first, last, snippets_uv.shape[-1], axis=-1)


def waveforms(firing: Firing) -> Plot | None:
    units = [unit for unit in firing.shown if firing.snippets_uv[unit.number]]
    if not units:
        return None
    times_s = firing.offsets / firing.rate_hz
    seen_uv = [_levelled(np.array(firing.snippets_uv[unit.number])) for unit in units]
    theory_uv = [
        _levelled(u.gain * u.peak_uv * u.seen.at(times_s + u.seen.trough_s)) for u in units
    ]
    curves_uv = np.array([*theory_uv, *(each.mean(axis=0) for each in seen_uv)])
    height_uv, width_s = 1.3 * max(np.ptp(curves_uv), 1e-3), 1.2 * np.ptp(times_s)
    columns = min(_COLUMNS, math.ceil(math.sqrt(len(units))))

    axes = new_axes("", "")
    axes.set_position((0.03, 0.08, 0.91, 0.9))
    axes.set_axis_off()
    for place, (unit, snippets_uv) in enumerate(zip(units, seen_uv, strict=True)):
        row, column = divmod(place, columns)
        x, top_uv = times_s - times_s[0] + column * width_s, -row * height_uv
        zero_uv = top_uv - 0.2 * height_uv - curves_uv.max()
        colour = _PALETTE[unit.number % len(_PALETTE)]
        lines = [np.column_stack([x, each + zero_uv]) for each in snippets_uv[:_DRAWN_SNIPPETS]]
        axes.add_collection(LineCollection(lines, colors=[colour], lw=0.4, alpha=0.25))
        axes.plot(x, snippets_uv.mean(axis=0) + zero_uv, color=colour, lw=1.6)
        axes.plot(x, theory_uv[place] + zero_uv, color=INK, lw=0.7, ls=(0, (3, 2)))
        label = f"unit {unit.number} · ch {unit.channel}"
        axes.text(x[0], top_uv - 0.05 * height_uv, label, size=8, color=MUTED, va="top")

    right_s, bottom_uv = (columns - 0.1) * width_s, -math.ceil(len(units) / columns) * height_uv
    bar_s, bar_uv = round_below(width_s / 2), round_below(height_uv / 2)
    corner = [right_s - bar_s, right_s, right_s], [bottom_uv, bottom_uv, bottom_uv + bar_uv]
    axes.plot(*corner, color=INK, lw=1.5, clip_on=False)
    for text, where, shift, style in (
        (duration(bar_s), (right_s - bar_s / 2, bottom_uv), (0, -12), {"ha": "center"}),
        (f"{bar_uv:g} µV", (right_s, bottom_uv), (5, 0), {"rotation": 90}),
    ):
        axes.annotate(text, where, shift, textcoords="offset points", size=9, **style)
    axes.set(xlim=(0, right_s), ylim=(bottom_uv, 0))
    some = f" of {len(units)} units" if len(units) < len(firing.units) else ""
    caption = f"Recorded spikes{some} and their mean, levelled. Dashed: theory."
    return finish(axes, "Waveforms as the chip saw them", caption)
