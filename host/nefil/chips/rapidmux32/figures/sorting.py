"""The paper's spike sorting, on units whose every spike is known."""

from itertools import permutations

import numpy as np

from nefil.chips.rapidmux32 import spikes
from nefil.reproduce import EMERGENT, Bench, Figure, Findings, Plot, at_least, experiment
from nefil.truth.spikes import SpikeTrain
from nefil.truth.units import Catalogue

_CHANNELS, _UNITS_EACH, _SECONDS = 16, 2, 20


def _accuracies(found: list[np.ndarray], true: list[np.ndarray]) -> list[float]:
    """Each true unit's, under the pairing that suits them best."""
    pairings = (zip(order, true, strict=False) for order in permutations(found))
    return max(([spikes.score(*pair).accuracy for pair in each] for each in pairings), key=sum)


@experiment()
def sorting(bench: Bench) -> Findings:
    """The band-pass, the threshold and the hoops, scored against the truth."""
    scenario = bench.scenario(
        {"kind": "offset", "spread": 15e-3},
        {"kind": "spikes", "units": _CHANNELS * _UNITS_EACH, "rate": 10, "amplitude": 120e-6},
        channels=_CHANNELS,
        seconds=_SECONDS,
        electrode={"preset": "microwire"},
    )
    recording = bench.record(scenario)
    rate_hz, half = recording.rate_hz, len(recording) // 2
    truth = SpikeTrain(scenario, Catalogue()).until(len(recording))
    truth = truth[truth["sample"] >= half]
    filtered = spikes.band_pass(recording.microvolts, rate_hz, invalid=recording.invalid)

    detected, sorted_, examples = [], [], []
    for channel, trace_uv in enumerate(filtered.T):
        early, late = (spikes.detect(part, rate_hz) for part in np.split(trace_uv, [half]))
        units = spikes.place_hoops(early, _UNITS_EACH)
        labels, own = spikes.sort(late, units), truth[truth["channel"] == channel]
        detected.append(spikes.score(late.samples + half, own["sample"]).accuracy)
        sorted_ += _accuracies(
            [late.samples[labels == number] + half for number in range(_UNITS_EACH)],
            [own["sample"][own["unit"] == unit] for unit in np.unique(own["unit"])],
        )
        examples.append((late, units, labels))

    for name, accuracies, least, method in (
        ("Detection accuracy", detected, 0.9, "Troughs beyond 5 σ; the mean of 16 microwires"),
        ("Hoop sorting accuracy", sorted_, 0.8, "Hoops from the first 10 s; the mean of 32 units"),
    ):
        yield Figure(
            name,
            "",
            paper=None,
            measured=np.mean(accuracies),
            tolerance=at_least(least),
            origin=EMERGENT,
            method=f"{method}. Each wire has two units of 120 µV and 10 Hz that differ in shape. "
            "Hits within 0.2 ms, over hits, misses and false alarms, in the last 10 of 20 s.",
        )
    yield _plot(*examples[0])


def _plot(events: spikes.Events, units: list[list[spikes.Hoop]], labels: np.ndarray) -> Plot:
    plot = Plot(
        "Hoop sorting",
        "Channel 0. Bars are the hoops, and grey waveforms passed no unit's.",
        "Time from the trough (ms)",
        "Band-passed (µV)",
    )
    for number, color in ((-1, "0.7"), (0, "C0"), (1, "C1")):
        waveforms_uv = events.waveforms_uv[labels == number][:60]
        plot.axes.plot(events.times_s * 1e3, waveforms_uv.T, color=color, linewidth=0.3)
    for time_s, low_uv, high_uv in (hoop for hoops in units for hoop in hoops):
        plot.axes.plot([time_s * 1e3] * 2, [low_uv, high_uv], "k_-", linewidth=1.2)
    return plot
