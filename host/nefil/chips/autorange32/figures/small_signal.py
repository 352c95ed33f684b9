"""Gain, bandwidth, noise and rejection, with the auto-ranging loop at rest."""

import numpy as np

from nefil import measure
from nefil.chips.autorange32.analog import ADC_STEP_V
from nefil.chips.autorange32.figures.common import MODE_1, MODE_2, each, sine, without_tone_uv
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
)

TONE_HZ = 27.0
DITHER = sine(TONE_HZ, 1e-3, phase_step=0.2)
"""A code is five times the amplifier's noise, so a shorted input shows only where it rests."""
BAND_HZ = (0.5, 187.0)


def mode_1_residual_uv(bench: Bench, seconds: float, **settings: float) -> tuple[np.ndarray, float]:
    recording = bench.record(DITHER, seconds=seconds, settings=MODE_1 | settings)
    return without_tone_uv(recording, TONE_HZ), recording.rate_hz


def mode_1_noise_uv(residual_uv: np.ndarray, rate_hz: float) -> float:
    noises_uv = measure.band_noise_uv(residual_uv, rate_hz, BAND_HZ)
    return float(np.sqrt(np.mean(np.square(noises_uv))))


@experiment(quick=True)
def gain(bench: Bench) -> Findings:
    """The gain and the noise, from the converter's own codes."""
    recording = bench.record(DITHER, seconds=1, settings=MODE_2 | {"sensing": "monopolar"})
    peaks = [
        measure.fit_sine3(codes, recording.rate_hz, TONE_HZ).amplitude_uv
        for codes in recording.streams["word"].values.T
    ]
    yield Figure(
        "Gain",
        "dB",
        paper=45,
        measured=20 * np.log10(np.array(peaks) * ADC_STEP_V / DITHER["amplitude"]),
        tolerance=plus_minus(0.3),
        origin=FITTED,
        method="A 1 mV sine's peak in the converter's codes, times 2.34 mV a code.",
    )
    yield Figure(
        "Noise, Mode-2",
        "µV",
        paper=4.8,
        measured=without_tone_uv(recording, TONE_HZ).std(axis=0),
        tolerance=percent(10),
        origin=FITTED,
        method="What is left beside that sine, in 1 s on each of 32 channels.",
    )


@experiment()
def response(bench: Bench) -> Findings:
    """The two corners of Mode-1."""
    hertz = np.r_[np.geomspace(0.1, 80, 22), np.linspace(100, 180, 10)]
    recording = bench.record(
        *each(sine(f, 0.5e-3) for f in hertz), seconds=30, settings={"mode": 1, "servo": "off"}
    )
    found = measure.frequency_response(recording.microvolts, recording.rate_hz, hertz, 500.0)
    low_hz, high_hz = found.corners_hz()
    method = "Where 32 sines of 1 mVpp, from 0.1 to 180 Hz, fall 3 dB below their peak."
    yield Figure(
        "High-pass corner",
        "Hz",
        paper=0.5,
        measured=low_hz,
        tolerance=percent(15),
        origin=FITTED,
        method=f"{method} It is the filter's after the chip: the servo has no linear pole.",
    )
    yield Figure(
        "Low-pass corner",
        "Hz",
        paper=200,
        expected=120,
        measured=high_hz,
        tolerance=plus_minus(3),
        origin=EMERGENT,
        method=method,
        reason="A second-order CIC that decimates 6010 S/s by 16 is 3 dB down at 120 Hz.",
    )
    plot = Plot("Response", "Mode-1, with the high-pass.", "Frequency (Hz)", "Gain (dB)")
    plot.axes.semilogx(hertz, found.gain_db, ".-")
    yield plot


@experiment()
def noise(bench: Bench) -> Findings:
    """The noise of Mode-1, as the residual under a 1 mV tone."""
    residual_uv, rate_hz = mode_1_residual_uv(bench, 40)
    yield Figure(
        "Noise, Mode-1",
        "µV",
        paper=1.4,
        measured=mode_1_noise_uv(residual_uv, rate_hz),
        tolerance=percent(15),
        origin=FITTED,
        method="0.5–187 Hz beside a 1 mV sine: 40 s, the rms of 32 channels.",
    )
    hertz, white = measure.psd(
        *mode_1_residual_uv(bench, 20, flicker_corner=0), segment_samples=1024
    )
    yield Figure(
        "Noise floor",
        "nV/√Hz",
        paper=85,
        measured=1e3 * np.sqrt(white[(hertz > 3) & (hertz < 25)].mean()),
        tolerance=percent(10),
        origin=EMERGENT,
        method="The mean density in 3–25 Hz with no 1/f noise, the tone's quantisation spurs "
        "included. It follows from Mode-2's noise.",
    )
    plot = Plot(
        "Noise spectrum",
        "Mode-1 beside a 1 mV sine; the mean of 32 channels.",
        "Frequency (Hz)",
        "Density (nV/√Hz)",
    )
    whole = measure.psd(residual_uv, rate_hz, segment_samples=1024)[1]
    for density, label in ((whole, "as set"), (white, "no 1/f noise")):
        plot.axes.loglog(hertz[3:], 1e3 * np.sqrt(density[3:].mean(axis=1)), label=label)
    yield plot


@experiment()
def interference(bench: Bench) -> Findings:
    """Distortion, crosstalk, and the rejection of the common mode and the supply."""
    recording = bench.record(
        sine(TONE_HZ, 2.5e-3), seconds=20, settings=MODE_1 | {"ranging": False}
    )
    yield Figure(
        "THD",
        "dB",
        paper=-75,
        measured=measure.dynamic_figures(recording.microvolts[:, 0], recording.rate_hz).thd_db,
        tolerance=plus_minus(2),
        origin=FITTED,
        method="5 mVpp at 27 Hz in Mode-1, with auto-ranging off.",
    )

    hum = {"kind": "mains", "mode": "common", "frequency": 50, "amplitude": 0.3, "harmonics": []}
    ripple = {"kind": "ripple", "frequency": 70, "amplitude": 0.5}
    recording = bench.record(DITHER, hum, ripple, seconds=4, settings=MODE_2)
    samples_uv, rate_hz = without_tone_uv(recording, TONE_HZ)[:, 0], recording.rate_hz
    for name, paper, hertz, peak_uv, applied in (
        ("CMRR", 87, 50, 0.3e6, "600 mVpp of common mode at 50 Hz"),
        ("PSRR", 91, 70, 0.5e6 * 2 / np.pi, "The fundamental of a 500 mV sawtooth on the supply"),
    ):
        yield Figure(
            name,
            "dB",
            paper=paper,
            measured=measure.cmrr_db(samples_uv, rate_hz, hertz, peak_uv),
            tolerance=plus_minus(2),
            origin=FITTED,
            method=f"{applied}, in Mode-2 beside a 1 mV sine.",
        )

    recording = bench.record(
        sine(41, 2.5e-3, channels="0"),
        DITHER | {"channels": "1-31"},
        seconds=20,
        settings=MODE_1 | {"ranging": False, "crosstalk": 62},
    )
    yield Figure(
        "Crosstalk",
        "dB",
        paper=-62,
        measured=np.nanmax(measure.crosstalk_db(recording.microvolts, recording.rate_hz, 41, 0)),
        tolerance=plus_minus(2),
        origin=FITTED,
        method="The worst neighbour of 5 mVpp, with crosstalk set to that of the paper's board.",
    )


@experiment(quick=True)
def silicon(bench: Bench) -> Findings:
    """What no behavioural model gives."""
    circuit = "The front end is behavioural: it has no transistors or capacitors."
    yield not_emulated("Power a channel", "µW", paper=1.5, reason=circuit)
    yield not_emulated("Active area", "mm²", paper=0.70, reason=circuit)
    yield not_emulated("Input impedance", "MΩ", paper=100, reason=circuit)
    yield not_emulated("In-vitro recordings", reason="They need the paper's cultures.")
