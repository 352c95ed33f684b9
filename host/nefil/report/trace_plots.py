"""Waveforms of a few channels, one above the other."""

import numpy as np
from matplotlib.axes import Axes

from nefil.checks import Expectation, Summary
from nefil.checks.summary import SETTLING_SAMPLES
from nefil.report.canvas import INK, TRACE, Plot, finish, new_axes

_ZOOM_CYCLES = 8
_ZOOM_SAMPLES = 600
_MIN_ZOOM_SAMPLES = 150
_MAX_ZOOM_SAMPLES = 3000


def zoom(summary: Summary, expectation: Expectation | None) -> Plot | None:
    excerpt_uv = summary.traces.excerpt_uv
    present = np.flatnonzero(np.isfinite(excerpt_uv[:, 0]))
    if len(present) < 2:
        return None
    length = _zoom_samples(summary, expectation)
    start = present[SETTLING_SAMPLES if len(present) > SETTLING_SAMPLES + length else 0]
    shown_uv = excerpt_uv[start : start + length]
    axes = new_axes("Time (ms)", "Channel")
    time_ms = (start + np.arange(len(shown_uv))) / summary.rate_hz * 1e3
    axes.plot(time_ms, shown_uv + _stack(axes, summary, shown_uv, shown_uv), color=TRACE, lw=0.7)
    axes.set_xlim(time_ms[0], time_ms[-1])
    return finish(axes, "Close up", "Every sample. Each trace is centred; all share one scale.")


def whole_run(summary: Summary) -> Plot | None:
    if summary.levels.count < 2:
        return None
    starts, low_uv, high_uv = summary.traces.envelope()
    unit, per_second = ("s", 1) if summary.samples >= summary.rate_hz else ("ms", 1e3)
    time = starts / summary.rate_hz * per_second
    axes = new_axes(f"Time ({unit})", "Channel")
    shifts_uv = _stack(axes, summary, low_uv, high_uv)
    for low, high in zip((low_uv + shifts_uv).T, (high_uv + shifts_uv).T, strict=True):
        axes.fill_between(time, low, high, facecolor="#8fb4d9", edgecolor=TRACE, lw=0.5)
    axes.set_xlim(0, summary.samples / summary.rate_hz * per_second)
    return finish(axes, "Whole run", "Lowest to highest value. Long gaps are left blank.")


def _zoom_samples(summary: Summary, expectation: Expectation | None) -> int:
    """Enough for several cycles of the largest tone in view."""
    traced = summary.traces.channels
    tones = [tone for tone in (expectation.tones if expectation else ()) if tone.channel in traced]
    if not tones:
        return _ZOOM_SAMPLES
    frequency_hz = max(tones, key=lambda tone: tone.amplitude_uv).frequency_hz
    wanted = _ZOOM_CYCLES * summary.rate_hz / max(frequency_hz, 1)
    return int(np.clip(wanted, _MIN_ZOOM_SAMPLES, _MAX_ZOOM_SAMPLES))


def _stack(axes: Axes, summary: Summary, low_uv: np.ndarray, high_uv: np.ndarray) -> np.ndarray:
    """Label a lane for each channel, add a scale bar, and return what moves a trace to its lane."""
    bottom_uv, top_uv = np.nanmin(low_uv, axis=0), np.nanmax(high_uv, axis=0)
    lane_uv = 1.15 * max(float(np.max(top_uv - bottom_uv)), 4 * summary.step_uv)
    centres_uv = -lane_uv * np.arange(len(top_uv))
    axes.set_yticks(centres_uv, [str(channel) for channel in summary.traces.channels])
    floor_uv = centres_uv[-1] - 0.6 * lane_uv
    axes.set_ylim(floor_uv, 0.6 * lane_uv)

    most_uv = lane_uv * min(len(top_uv) / 4, 1.5)
    decade = 10 ** np.floor(np.log10(most_uv))
    bar_uv = max(step * decade for step in (1, 2, 5) if step * decade <= most_uv)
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
