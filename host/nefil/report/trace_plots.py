"""Waveforms of a few channels: the signal, and the chip's other streams."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from nefil.checks import Expectation, Summary
from nefil.checks.summary import SETTLING_SAMPLES, stretches
from nefil.checks.traces import Traces
from nefil.report.canvas import INK, THEORY, TRACE, Plot, finish, new_axes, round_below, time_unit
from nefil.report.extras import Extras

_ZOOM_CYCLES = 8
_ZOOM_SAMPLES = 600
_MIN_ZOOM_SAMPLES = 150
_MAX_ZOOM_SAMPLES = 3000
_MAX_CHANGES = 200
_INVALID = "#f3b9b4"


def zoom(summary: Summary, expectation: Expectation | None, extras: Extras) -> Plot | None:
    excerpt_uv = summary.traces.excerpt_uv
    present = np.flatnonzero(np.isfinite(excerpt_uv[:, 0]))
    if len(present) < 2:
        return None
    length = _zoom_samples(summary, expectation)
    start = present[SETTLING_SAMPLES if len(present) > SETTLING_SAMPLES + length else 0]
    shown_uv = excerpt_uv[start : start + length]
    axes = new_axes("Time (ms)", "Channel")
    time_ms = (start + np.arange(len(shown_uv) + 1)) / summary.rate_hz * 1e3
    shifts_uv = _stack(axes, summary.traces, shown_uv, shown_uv)
    axes.plot(time_ms[:-1], shown_uv + shifts_uv, color=TRACE, lw=0.7)
    axes.set_xlim(time_ms[0], time_ms[-2])
    note = _shade(axes, time_ms, extras.invalid.excerpt_uv[start : start + len(shown_uv)])
    caption = f"Every sample. Each trace is centred; all share one scale.{note}"
    return finish(axes, "Close up", caption)


def whole_run(summary: Summary, extras: Extras) -> Plot | None:
    caption = "Lowest to highest value. Long gaps are left blank."
    return _envelopes(summary, extras, summary.traces, "Whole run", caption)


def stream(summary: Summary, extras: Extras, name: str) -> Plot | None:
    kind = extras.kinds[name]
    if summary.levels.count < 2:
        return None
    traces, unit = extras.streams[name], kind.unit
    starts, lows, highs = traces.envelope()
    if unit == "uV":
        # Lanes are centred, and would show nothing of voltages that only stand still.
        if (np.nanmax(highs, axis=0) > np.nanmin(lows, axis=0)).any():
            return _envelopes(summary, extras, traces, name, f"{kind.doc.rstrip('.')}.")
        unit, lows, highs = "mV", lows / 1000, highs / 1000
    axes, per_sample, note = _run_axes(summary, extras, f"Value ({unit})", right_margin=0.14)
    colours = ScalarMappable(Normalize(0, max(summary.channels - 1, 1)), colormaps["viridis"])
    for channel, low, high in zip(traces.channels, lows.T, highs.T, strict=True):
        colour = colours.to_rgba(np.array(channel))
        axes.fill_between(starts * per_sample, low, high, fc=colour, alpha=0.25, rasterized=True)
        axes.plot(starts * per_sample, (low + high) / 2, color=colour)
    bar = axes.figure.colorbar(
        colours,
        cax=axes.inset_axes((1.03, 0, 0.03, 1)),
        label="Channel",
        ticks=MaxNLocator(5, integer=True),
    )
    bar.outline.set_visible(False)
    some = f"{len(traces.channels)} channels" if len(lows.T) < summary.channels else "Every channel"
    return finish(axes, name, f"{kind.doc.rstrip('.')}. {some}, over the whole run.{note}")


def _run_axes(
    summary: Summary, extras: Extras, y_label: str, right_margin: float = 0.04
) -> tuple[Axes, float, str]:
    """Axes that span the run and mark its changes, a sample's length, and words for the caption."""
    unit, per_sample = time_unit(summary.samples, summary.rate_hz)
    axes = new_axes(f"Time ({unit})", y_label, right_margin=right_margin)
    axes.set_xlim(0, summary.samples * per_sample)
    changes = [sample for sample in extras.changes if 0 < sample < summary.samples]
    if not 0 < len(changes) <= _MAX_CHANGES:
        return axes, per_sample, ""
    times, upright = np.multiply(changes, per_sample), axes.get_xaxis_transform()
    axes.vlines(times, 0, 1, transform=upright, colors=THEORY, linestyles=":", lw=1.2)
    return axes, per_sample, " Dotted: changes."


def _envelopes(
    summary: Summary, extras: Extras, traces: Traces, title: str, caption: str
) -> Plot | None:
    if summary.levels.count < 2:
        return None
    starts, low_uv, high_uv = traces.envelope()
    axes, per_sample, note = _run_axes(summary, extras, "Channel")
    shifts_uv = _stack(axes, traces, low_uv, high_uv)
    for low, high in zip((low_uv + shifts_uv).T, (high_uv + shifts_uv).T, strict=True):
        axes.fill_between(starts * per_sample, low, high, fc="#8fb4d9", ec=TRACE, lw=0.5)
    marks = extras.invalid.envelope()[2]
    edges = np.arange(len(marks) + 1) * extras.invalid.bin_samples * per_sample
    return finish(axes, title, caption + note + _shade(axes, edges, marks))


def _shade(axes: Axes, edges: np.ndarray, marks: np.ndarray) -> str:
    """Tint each lane where its column of `marks` is 1, and return words for the caption."""
    centres = np.asarray(axes.get_yticks())
    height = 2 * axes.get_ylim()[1] / 1.3
    for centre, marked in zip(centres, marks.T == 1, strict=True):
        spans = [(edges[a], edges[b] - edges[a]) for a, b in stretches(len(marked), marked)]
        axes.broken_barh(spans, (centre - height / 2, height), color=_INVALID, lw=0.8, zorder=0.6)
    return " Red: marked invalid." if (marks == 1).any() else ""


def _zoom_samples(summary: Summary, expectation: Expectation | None) -> int:
    """Enough for several cycles of the largest tone in view."""
    traced = summary.traces.channels
    tones = [tone for tone in (expectation.tones if expectation else ()) if tone.channel in traced]
    if not tones:
        return _ZOOM_SAMPLES
    frequency_hz = max(tones, key=lambda tone: tone.amplitude_uv).frequency_hz
    wanted = _ZOOM_CYCLES * summary.rate_hz / max(frequency_hz, 1)
    return int(np.clip(wanted, _MIN_ZOOM_SAMPLES, _MAX_ZOOM_SAMPLES))


def _stack(axes: Axes, traces: Traces, low_uv: np.ndarray, high_uv: np.ndarray) -> np.ndarray:
    """Label a lane for each channel, add a scale bar, and return what moves a trace to its lane."""
    bottom_uv, top_uv = np.nanmin(low_uv, axis=0), np.nanmax(high_uv, axis=0)
    lane_uv = 1.15 * max(float(np.max(top_uv - bottom_uv)), 4 * traces.step_uv)
    centres_uv = -lane_uv * np.arange(len(top_uv))
    axes.set_yticks(centres_uv, [str(channel) for channel in traces.channels])
    floor_uv = centres_uv[-1] - 0.6 * lane_uv
    axes.set_ylim(floor_uv, 0.6 * lane_uv)

    bar_uv = round_below(lane_uv * min(len(top_uv) / 4, 1.5))
    beside = axes.get_yaxis_transform()
    axes.plot(
        [1.012] * 2,
        [floor_uv, floor_uv + bar_uv],
        c=INK,
        lw=2,
        transform=beside,
        clip_on=False,
        solid_capstyle="butt",
    )
    label = f"{bar_uv / 1000:g} mV" if bar_uv >= 1000 else f"{bar_uv:g} µV"
    axes.text(
        1.021, floor_uv + bar_uv / 2, label, transform=beside, rotation=90, va="center", size=9
    )
    return centres_uv - (bottom_uv + top_uv) / 2
