"""The DC servo."""

import numpy as np

from nefil.chips.autorange32.figures.common import each, from_zero, last_before, times_s
from nefil.reproduce import (
    EMERGENT,
    Bench,
    Figure,
    Findings,
    Plot,
    at_most,
    experiment,
    percent,
)

_SERVO_ALONE = {"mode": 1, "highpass_shift": 0, "ranging": False, "probes": "all"}
_SETTLED_MV = 0.6


def _offsets(levels_mv: np.ndarray) -> list[dict[str, object]]:
    return each({"kind": "offset", "level": level * 1e-3} for level in levels_mv)


@experiment()
def offset_search(bench: Bench) -> Findings:
    """The binary search, from the reset on."""
    recording = bench.record(
        *_offsets(np.linspace(-142, 142, 32)),
        seconds=14,
        record_startup=True,
        settings=_SERVO_ALONE,
    )
    searching = recording.streams["search_bits"].steps.any(axis=1)
    yield Figure(
        "Offset left by the search",
        "mV",
        paper=0.56,
        measured=np.abs(recording.microvolts[-100:].mean(axis=0)) / 1e3,
        tolerance=at_most(_SETTLED_MV),
        origin=EMERGENT,
        method="32 offsets from −142 to 142 mV. The paper's figure is one step of its DAC.",
    )
    yield Figure(
        "Length of the search",
        "s",
        paper="9 × about 3 s",
        expected=12.3,
        measured=searching.sum() / recording.rate_hz,
        tolerance=percent(1),
        origin=EMERGENT,
        method="Until the probe search_bits is zero.",
        reason="Windows of about 3 s would track only half the paper's drift. These are 1.36 s.",
    )
    plot = Plot(
        "Offset search",
        "Each channel's servo code halves its way to the offset, and its output leaves the rails.",
        "Time from the reset (s)",
        "Servo code",
        "Output (mV)",
    )
    for panel, values in zip(
        plot.panels,
        (recording.streams["servo_code"].steps, recording.microvolts / 1e3),
        strict=True,
    ):
        panel.plot(times_s(recording)[::8], values[::8], color="C0", linewidth=0.5)
    yield plot

    sizes_mv = np.linspace(130, 160, 32)
    reaches_mv = []
    for sign in (1, -1):
        recording = bench.record(*_offsets(sign * sizes_mv), seconds=0.3, settings=_SERVO_ALONE)
        left_mv = np.abs(recording.microvolts.mean(axis=0)) / 1e3
        reaches_mv.append(last_before(sizes_mv, left_mv > _SETTLED_MV))
    yield Figure(
        "Offset range",
        "mVpp",
        paper=300,
        measured=sum(reaches_mv),
        tolerance=percent(6),
        origin=EMERGENT,
        method="The largest offsets of either sign, in steps of 1 mV, that leave under 0.6 mV.",
    )


@experiment()
def drift(bench: Bench) -> Findings:
    """Tracking, for 200 s."""
    slopes_mv_per_s = np.arange(25, 57) / 100
    signals = each({"kind": "offset", "drift": slope * 1e-3} for slope in slopes_mv_per_s)
    recording = bench.record(changes=from_zero(signals), seconds=200, settings=_SERVO_ALONE)
    peaks_mv = np.abs(recording.microvolts).max(axis=0) / 1e3
    yield Figure(
        "Fastest drift that is followed",
        "mV/s",
        paper=0.4,
        measured=last_before(slopes_mv_per_s, peaks_mv > 2.5),
        tolerance=percent(5),
        origin=EMERGENT,
        method="The steepest ramp that stays within the dead zone for 200 s, with no auto-ranging.",
    )
    yield Figure(
        "Peak output under 0.39 mV/s",
        "mV",
        paper="no clipping",
        measured=peaks_mv[slopes_mv_per_s == 0.39],
        tolerance=at_most(6.5),
        origin=EMERGENT,
        method="The same run. The converter clips at 6.7 mV.",
    )
    plot = Plot("Drift", "The servo moves one step a window at most.", "Time (s)", "Output (mV)")
    for slope in (0.30, 0.39, 0.45):
        output_mv = recording.microvolts[::16, slopes_mv_per_s == slope] / 1e3
        plot.axes.plot(times_s(recording)[::16], output_mv, linewidth=0.6, label=f"{slope} mV/s")
    yield plot
