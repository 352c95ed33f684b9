"""The offset search, in closed loop."""

import numpy as np

from nefil.chips.rapidmux32.settings import TOP_CODE
from nefil.reproduce import EMERGENT, Bench, Figure, Findings, Plot, at_most, exactly, experiment

_RANGE_V, _DIES, _CHANNELS = 65e-3, 50, 20


def _levels(offsets_v: np.ndarray) -> list[dict[str, object]]:
    return [
        {"kind": "offset", "level": v, "channels": [n]} for n, v in enumerate(offsets_v.tolist())
    ]


@experiment()
def offsets(bench: Bench) -> Findings:
    """What the search leaves of 1000 random offsets within ±65 mV."""
    offsets_v = np.random.RandomState(bench.seed).uniform(-_RANGE_V, _RANGE_V, (_DIES, _CHANNELS))
    recordings = [
        bench.record(*_levels(each), channels=_CHANNELS, seconds=0.01, seed=seed)
        for seed, each in enumerate(offsets_v, 1)
    ]
    left_mv = np.array([each.microvolts.mean(axis=0) for each in recordings]) / 1e3
    steps = np.array([each.steps for each in recordings])
    method = "1000 uniform offsets, on the 20 channels of 50 seeds, each with DACs of its own"
    yield Figure(
        "Offset left of ±65 mV",
        "mV",
        paper=None,
        measured=np.abs(left_mv).max(),
        tolerance=at_most(0.5),
        origin=EMERGENT,
        method=f"{method}: the largest mean in the 10 ms after the search.",
    )
    yield Figure(
        "Channels that clip within ±65 mV",
        "",
        paper=0,
        measured=((steps >= TOP_CODE - 1) | (steps <= -TOP_CODE)).any(axis=1).sum(),
        tolerance=exactly(),
        origin=EMERGENT,
        method=f"{method}: those with a result at an end of the converter.",
    )
    plot = Plot("Offset search", f"{method}.", "Offset (mV)", "Left after the search (mV)")
    plot.axes.plot(offsets_v.ravel() * 1e3, left_mv.ravel(), ".", markersize=3)
    for limit_mv in (-0.5, 0.5):
        plot.axes.axhline(limit_mv, color="C1", linestyle=":")
    yield plot
