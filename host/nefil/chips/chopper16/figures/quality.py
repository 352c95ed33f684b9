"""Noise, distortion and rejection."""

import numpy as np

from nefil import measure
from nefil.chips.chopper16.figures.common import FASTEST_HZ, OFFSETS, both_bands_uv, sine
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    experiment,
    not_emulated,
    percent,
    plus_minus,
    same_order,
)

_MODES = {
    "chopped and averaged": {"chopper": True, "averaging": True},
    "chopper off": {"chopper": False, "averaging": True},
    "averaging off": {"chopper": True, "averaging": False},
}


@experiment()
def noise(bench: Bench) -> Findings:
    """The noise of both bands, with the chopper or the average switched off."""
    plot = Plot(
        "Noise spectrum",
        "The sum of both bands; the mean of 16 channels.",
        "Frequency (Hz)",
        "Density (nV/√Hz)",
    )
    spikes_uv, fields_uv = [], []
    for label, settings in _MODES.items():
        recording = bench.record(*OFFSETS, seconds=6, settings=settings)
        rate_hz, lfp_uv = recording.rate_hz, recording.streams["lfp"].values
        spikes_uv.append(measure.band_noise_uv(recording.microvolts, rate_hz, (300, 10e3)))
        fields_uv.append(
            measure.band_noise_uv(lfp_uv, rate_hz, (0.5, 300), segment_samples=len(lfp_uv))
        )
        hertz, density = measure.psd(both_bands_uv(recording), rate_hz, segment_samples=1 << 14)
        plot.axes.loglog(
            hertz[3:], 1e3 * np.sqrt(density[3:].mean(axis=1)), linewidth=0.6, label=label
        )

    offsets = "with offsets of up to ±50 mV, for 6 s"
    yield Figure(
        "Spike-band noise",
        "µV",
        paper=2.19,
        measured=spikes_uv[0],
        tolerance=percent(20),
        origin=FITTED,
        method=f"0.3–10 kHz of signal on each of 16 channels, {offsets}.",
    )
    spikes, fields = (np.sqrt(np.mean(np.square(each), axis=1)) for each in (spikes_uv, fields_uv))
    yield Figure(
        "Field-potential noise",
        "µV",
        paper=2.4,
        measured=fields[0],
        tolerance=percent(15),
        origin=FITTED,
        method=f"0.5–300 Hz of lfp, the rms of 16 channels, {offsets}.",
    )
    for band, ours, papers in (
        ("Spike-band", spikes, (2.19, 4.27, 9.55)),
        ("Field-potential", fields, (2.4, 3.07, 5.88)),
    ):
        yield Figure(
            f"{band} noise, averaging off",
            "µV",
            paper=papers[2],
            measured=ours[2],
            tolerance=percent(15),
            origin=EMERGENT,
            method="The rms of 16 channels. It follows from the paper's 1/f corner of 290 kHz.",
        )
        yield Figure(
            f"{band} noise: as built, chopper off, averaging off",
            "µV",
            paper=papers,
            measured=ours,
            tolerance=same_order(),
            origin=FITTED,
            method="The rms of 16 channels.",
            reason="With the chopper off, the paper's values need a 1/f corner near 80 kHz, not "
            "the 290 kHz that its other figures need.",
        )
    yield plot


@experiment(quick=True)
def converter(bench: Bench) -> Findings:
    """The whole chain's SNR, and the converter's own SNDR."""
    recording = bench.record(sine(FASTEST_HZ, 1.25e-3), seconds=0.2)
    chain = measure.dynamic_figures(
        recording.microvolts[:, 0], recording.rate_hz, band_hz=(300, 10e3)
    )
    yield Figure(
        "SNR at 9.3 kHz",
        "dB",
        paper=52.1,
        measured=chain.snr_db,
        tolerance=plus_minus(2.5),
        origin=FITTED,
        method="The spike band with a sine of 1.25 mV peak, which is a choice.",
    )
    bare = dict.fromkeys(("chopper", "averaging", "offset_filter", "offset_calibration"), False)
    silent = dict.fromkeys(("amplifier_noise", "slow_noise", "amplifier_offset"), 0)
    recording = bench.record(sine(1246.25, 2.47e-3), seconds=0.2, settings={**bare, **silent})
    yield Figure(
        "The converter's SNDR",
        "dB",
        paper=56.8,
        measured=measure.dynamic_figures(recording.microvolts[:, 0], recording.rate_hz).sndr_db,
        tolerance=plus_minus(1),
        origin=FITTED,
        method="One code a slot of a sine at 99% of full scale, with every loop open and a silent "
        "amplifier.",
    )


@experiment()
def rejection(bench: Bench) -> Findings:
    """The common mode and the supply."""
    hum = {"kind": "mains", "mode": "common", "frequency": 50, "amplitude": 0.1, "harmonics": []}
    ripple = {"kind": "ripple", "frequency": 70, "amplitude": 0.1}
    recording = bench.record(*OFFSETS, hum, ripple, seconds=1)
    for name, paper, hertz, peak_uv, applied in (
        ("CMRR", 67.2, 50, 0.1e6, "100 mV of common mode at 50 Hz"),
        ("PSRR", 68, 70, 0.1e6 * 2 / np.pi, "The fundamental of a 100 mV sawtooth on the supply"),
    ):
        yield Figure(
            name,
            "dB",
            paper=paper,
            measured=measure.cmrr_db(both_bands_uv(recording), recording.rate_hz, hertz, peak_uv),
            tolerance=plus_minus(2),
            origin=FITTED,
            method=f"{applied}, in the sum of both bands, with offsets of up to ±50 mV.",
        )


@experiment(quick=True)
def silicon(bench: Bench) -> Findings:
    """What no behavioural model gives."""
    circuit = "The front end is behavioural: it has no transistors, and draws no current."
    yield not_emulated("Input impedance", "MΩ", paper=7.25, reason=circuit)
    yield not_emulated("Power a channel", "µW", paper=5.1, reason=circuit)
    yield not_emulated("Area a channel", "mm²", paper=0.00179, reason=circuit)
    yield not_emulated("Noise efficiency factor", paper=1.8, reason=circuit)
    yield not_emulated("In-vivo recordings", reason="They need the paper's animal.")
