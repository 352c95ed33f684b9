"""The amplifiers and the ADC, in the data sheet's example set-up."""

import numpy as np

from nefil.chips.rhd2000.figures.filters import PLAIN
from nefil.measure import cmrr_db, dynamic_figures, frequency_response, psd
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    at_most,
    experiment,
    not_emulated,
    percent,
    plus_minus,
)
from nefil_gateware.chips.rhd2000 import spec


@experiment(quick=True)
def sampling(bench: Bench) -> Findings:
    """The ADC's step and range, and when each channel is sampled."""
    tone = {"kind": "sine", "frequency": 1e3, "amplitude": 1e-3}
    recording = bench.record(tone, seconds=0.004, ideal=True, settings=PLAIN)
    hertz = np.full(recording.steps.shape[1], 1e3)
    codes_per_uv = frequency_response(recording.steps, recording.rate_hz, hertz, 1e3).gain
    yield Figure(
        "Step",
        "µV",
        paper=0.195,
        measured=1 / np.abs(codes_per_uv),
        tolerance=percent(0.5),
        origin=FITTED,
        method="The codes that 1 mV at 1 kHz gives, on every channel.",
    )
    by_core = codes_per_uv.reshape(-1, spec.AMPLIFIERS)
    yield Figure(
        "From one channel's sample to the next's",
        "ns",
        paper=1e9 / (35 * 30e3),
        measured=np.angle(by_core[:, 1:] / by_core[:, :-1]) / (2 * np.pi * 1e3) * 1e9,
        tolerance=percent(3),
        origin=EMERGENT,
        method="From that tone's phases: one of 35 words at 30 kS/s.",
    )
    if len(by_core) > 1:
        yield Figure(
            "From channel X's sample to that of X + 32",
            "ns",
            paper=0,
            measured=np.angle(by_core[1] / by_core[0]) / (2 * np.pi * 1e3) * 1e9,
            tolerance=plus_minus(20),
            origin=EMERGENT,
            method="From the same phases.",
        )
    loud = bench.record(tone | {"amplitude": 10e-3}, seconds=0.002, settings=PLAIN)
    yield Figure(
        "Range",
        "mV",
        paper=6.39,
        measured=np.abs([loud.steps.min() / 1e3, loud.steps.max() / 1e3])
        / abs(codes_per_uv).mean(),
        tolerance=percent(1),
        origin=EMERGENT,
        method="Either way: the last codes of a 10 mV sine, by the measured step.",
    )


@experiment()
def noise(bench: Bench) -> Findings:
    """Noise and offsets, with shorted inputs."""
    recording = bench.record(seconds=2, settings=PLAIN)
    yield Figure(
        "Noise",
        "µV",
        paper=2.4,
        measured=np.sqrt(recording.microvolts.var(axis=0).mean()),
        tolerance=percent(5),
        origin=FITTED,
        method="The rms of every channel over 2 s, from 1 Hz to 7.5 kHz.",
    )
    yield Figure(
        "Largest offset",
        "µV",
        paper=100,
        measured=np.abs(recording.microvolts.mean(axis=0)).max(),
        tolerance=at_most(),
        origin=FITTED,
        method="The channels' means, with the DSP off.",
    )
    hertz, densities = psd(recording.microvolts, recording.rate_hz, segment_samples=8192)
    plot = Plot("Noise", "The mean of all channels.", "Frequency (Hz)", "Density (nV/√Hz)")
    plot.axes.loglog(hertz[2:-1], np.sqrt(densities.mean(axis=1))[2:-1] * 1e3)
    yield plot


@experiment()
def distortion(bench: Bench) -> Findings:
    """Distortion against the size of a 1 kHz sine."""
    spans_mv = np.arange(2, 13)
    tones = [
        {"kind": "sine", "channels": str(n), "frequency": 1e3, "amplitude": span / 2e3}
        for n, span in enumerate(spans_mv)
    ]
    recording = bench.record(*tones, channels=len(tones), seconds=2, settings=PLAIN)
    thd_db = np.array(
        [dynamic_figures(e, recording.rate_hz).thd_db for e in recording.microvolts.T]
    )
    shares = 100 * 10 ** (thd_db / 20)
    for span_mv, paper, tolerance, origin in (
        (4, 0.1, percent(10), FITTED),
        (10, 0.8, at_most(), EMERGENT),
    ):
        yield Figure(
            f"THD at {span_mv} mVpp",
            "%",
            paper=paper,
            measured=shares[spans_mv == span_mv],
            tolerance=tolerance,
            origin=origin,
            method="Ten harmonics of 1 kHz. One cubic term gives both figures.",
        )
    plot = Plot("Distortion", "A 1 kHz sine.", "Input (mVpp)", "THD (%)")
    plot.axes.plot(spans_mv, shares, "o-", label="measured")
    plot.axes.plot([4, 10], [0.1, 0.8], "x", label="data sheet: typical, and at most")
    yield plot


@experiment()
def rejection(bench: Bench) -> Findings:
    """What is left of a sine on every electrode and on the reference."""
    mains = {"kind": "mains", "mode": "common", "amplitude": 0.1, "harmonics": []}
    recording = bench.record(mains, seconds=0.5, settings=PLAIN)
    yield Figure(
        "Common-mode rejection",
        "dB",
        paper=82,
        measured=cmrr_db(recording.microvolts, recording.rate_hz, 50, 1e5),
        tolerance=plus_minus(1),
        origin=FITTED,
        method="100 mV at 50 Hz, on every channel.",
    )
    yield not_emulated("Crosstalk", "dB", paper=-68, reason="The amplifiers do not couple.")
