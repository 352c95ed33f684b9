"""Spatial delta coding, in the digital and in the analog domain."""

from typing import Any

import numpy as np

from nefil.chips.autorange32.figures.common import MODE_1, Table, sine, without_tone_uv
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    percent,
    plus_minus,
)

_PLAIN = {"sensing": "monopolar", "delta": False}
_CODINGS = {
    "delta": {"sensing": "monopolar", "delta": True},
    "bipolar": {"sensing": "bipolar", "delta": False},
}


def compressions_percent(bench: Bench, signal: Table, **keys: Any) -> dict[str, float]:
    """By how much each coding shrinks the channels' mean rms. Channel 0 is never coded."""

    def spread(coding: Table) -> float:
        recording = bench.record(signal, settings=MODE_1 | coding | {"probes": ["word"]}, **keys)
        return float(recording.streams["word"].values[:, 1:].std(axis=0).mean())

    plain = spread(_PLAIN)
    return {name: 100 * (1 - spread(c) / plain) for name, c in _CODINGS.items()}


@experiment()
def compression(bench: Bench) -> Findings:
    """How much of the words' range the differences save."""
    field = {"kind": "lfp", "rms": 200e-6, "correlation": 0.92}
    for name, saved in compressions_percent(bench, field, seconds=10).items():
        yield Figure(
            f"Compression, {name}",
            "%",
            paper=60,
            measured=saved,
            tolerance=plus_minus(5),
            origin=FITTED,
            method="The fall in the words' rms, on fields whose neighbours correlate 0.92.",
        )


@experiment()
def decoding_error(bench: Bench) -> Findings:
    """How the noise grows along the decoded channels."""
    plot = Plot("Decoding error", "Beside a 1 mV sine, in Mode-1.", "Channel, from 1", "Noise (µV)")
    for (name, coding), paper in zip(_CODINGS.items(), (1, round(32**0.5, 2)), strict=True):
        # Neighbours a sixth of a cycle apart differ by as much as either is, so all are dithered.
        recording = bench.record(
            sine(27, 1e-3, phase_step=np.pi / 3),
            seconds=30,
            settings=MODE_1 | coding | {"highpass_shift": 5},
        )
        noises_uv = without_tone_uv(recording, 27).std(axis=0)
        plot.axes.plot(np.arange(1, 33), noises_uv, ".-", label=name)
        yield Figure(
            f"Noise of the last channel over the first's, {name}",
            "×",
            paper=paper,
            measured=noises_uv[-1] / noises_uv[0],
            tolerance=percent(10),
            origin=EMERGENT,
            method="The residual beside a 1 mV sine, after decoding.",
        )
    yield plot
