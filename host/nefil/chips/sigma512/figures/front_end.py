"""Gain, bandwidth and noise: the paper's figures 14, 16 and 17."""

import numpy as np

from nefil import measure
from nefil.chips.sigma512 import decode
from nefil.chips.sigma512.analog import aaf_corner_hz
from nefil.chips.sigma512.figures.inputs import AT_FULL_RATE, CHANNELS, sine
from nefil.recording import Recording
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    at_most,
    experiment,
    percent,
    plus_minus,
)

_TONE_V = 0.2e-3
_TONES_HZ = np.rint(np.geomspace(100, 10e3, CHANNELS))
_AAF_CODES = (2, 5, 10, 20, 30)


def _gain_error(bench: Bench, nominal: int) -> float:
    settings = {"gain": nominal, "aaf": 20, **AT_FULL_RATE}
    recording = bench.record(sine(100, _TONE_V), channels=CHANNELS, seconds=0.05, settings=settings)
    fit = measure.fit_sine3(recording.microvolts.mean(axis=1), recording.rate_hz, 100)
    return fit.amplitude_uv * 1e-6 / _TONE_V


@experiment(quick=True)
def gain(bench: Bench) -> Findings:
    """The two gains that the paper measured."""
    method = "A 0.2 mV sine at 100 Hz, fitted in the mean of 12 channels."
    yield Figure(
        "Gain at setting 50",
        "",
        paper=53.4,
        measured=50 * _gain_error(bench, 50),
        tolerance=percent(1),
        origin=FITTED,
        method=method,
    )
    yield Figure(
        "Gain error at setting 100",
        "%",
        paper=-15,
        measured=100 * (_gain_error(bench, 100) - 1),
        tolerance=plus_minus(1),
        origin=FITTED,
        method=method,
    )


def _chips_response(
    bench: Bench, tones_hz: np.ndarray, volts: float, **settings: int
) -> np.ndarray:
    """Of the chip's own words, against the lowest tone: the host's post-filter is taken out."""
    recording = bench.record(
        *(sine(hertz, volts, channels=[n]) for n, hertz in enumerate(tones_hz)),
        channels=CHANNELS,
        seconds=0.1,
        settings={**AT_FULL_RATE, **settings},
    )
    found = measure.frequency_response(recording.microvolts, recording.rate_hz, tones_hz, volts)
    gains = np.abs(found.gain / decode.filter_response(tones_hz))
    return gains / gains[0]


@experiment(quick=True)
def response(bench: Bench) -> Findings:
    """The roll-off of the anti-aliasing filter and the CIC together."""

    def theory_db(hertz: np.ndarray) -> np.ndarray:
        gains = decode.cic_gain(hertz) / np.hypot(1, hertz / aaf_corner_hz(bench.settings["aaf"]))
        return 20 * np.log10(gains / gains[0])

    measured_db = 20 * np.log10(_chips_response(bench, _TONES_HZ, _TONE_V, gain=100))
    yield Figure(
        "Response against AAF × CIC",
        "dB",
        paper="follows",
        measured=np.abs(measured_db - theory_db(_TONES_HZ)).max(),
        tolerance=at_most(0.3),
        origin=EMERGENT,
        method="The largest departure of 12 sines of 0.2 mV, up to 10 kHz at gain 100, from one "
        "analog pole times sinc³.",
    )
    plot = Plot(
        "Amplitude against frequency",
        "As the paper's figure 16: the chip's words, before the host's droop compensation.",
        "Frequency (Hz)",
        "Against 100 Hz (dB)",
    )
    plot.axes.semilogx(_TONES_HZ, measured_db, "o", label="measured", zorder=3)
    hertz = np.geomspace(_TONES_HZ[0], _TONES_HZ[-1], 200)
    plot.axes.semilogx(hertz, theory_db(hertz), label="AAF × CIC")
    yield plot


@experiment()
def bandwidth(bench: Bench) -> Findings:
    """The anti-aliasing filter's corner against its DAC's code."""
    corners_hz = []
    for code in _AAF_CODES:
        about_hz = np.geomspace(0.6, 1.3, CHANNELS - 1) * aaf_corner_hz(code)
        tones_hz = np.rint(np.r_[20, about_hz])
        gains = _chips_response(bench, tones_hz, 2e-3, gain=50, aaf=code) / decode.cic_gain(
            tones_hz
        )
        corners_hz.append(measure.Response(tones_hz, gains).corners_hz()[1])
    yield Figure(
        "Filter corner for each DAC code",
        "Hz",
        paper="programmable",
        expected=aaf_corner_hz(1),
        measured=np.divide(corners_hz, _AAF_CODES),
        tolerance=percent(2),
        origin=FITTED,
        method="The half-power point of stepped sines, without the CIC's droop, at codes 2 to 30.",
    )
    plot = Plot("Bandwidth", "As the paper's figure 14a.", "AAF DAC code", "Corner (kHz)")
    plot.axes.plot(_AAF_CODES, np.divide(corners_hz, 1e3), "o-")
    yield plot


def _noise(
    recording: Recording, name: str, band_hz: tuple[float, float], paper_uv: float
) -> Figure:
    seconds = len(recording) / recording.rate_hz
    return Figure(
        f"Noise, {name}",
        "µV",
        paper=paper_uv,
        measured=measure.band_noise_uv(
            recording.microvolts, recording.rate_hz, band_hz, segment_samples=len(recording) // 2
        ),
        tolerance=percent(10),
        origin=FITTED,
        method=f"Each of {CHANNELS} shorted channels for {seconds:g} s, by Welch's spectrum.",
    )


@experiment(quick=True)
def noise(bench: Bench) -> Findings:
    """Noise in the action potentials' band, with shorted inputs."""
    recording = bench.record(channels=CHANNELS, seconds=0.4, settings=AT_FULL_RATE)
    yield _noise(recording, "0.3–10 kHz", (300, 10e3), 5.4)
    yield _noise(recording, "0.3–6 kHz", (300, 6e3), 4.8)


@experiment()
def slow_noise(bench: Bench) -> Findings:
    """Noise in the field potentials' band, its spectrum, and its spread over a module."""
    recording = bench.record(channels=CHANNELS, seconds=16, settings=AT_FULL_RATE)
    yield _noise(recording, "0.5 Hz–1 kHz", (0.5, 1e3), 3.1)
    plot = Plot(
        "Noise spectrum", "The mean of 12 shorted channels.", "Frequency (Hz)", "Density (nV/√Hz)"
    )
    hertz, density = measure.psd(recording.microvolts, recording.rate_hz, segment_samples=60_000)
    shown = (hertz >= 2) & (hertz <= 12e3)
    plot.axes.loglog(hertz[shown], 1e3 * np.sqrt(density[shown].mean(axis=1)))
    yield plot

    recording = bench.record(channels=512, seconds=0.25, settings=AT_FULL_RATE)
    plot = Plot(
        "Noise of 512 channels",
        "As the paper's figure 17. The channels are alike by design, so the spread is that of a "
        "0.25 s estimate.",
        "Noise in 0.3–6 kHz (µV)",
        "Channels",
    )
    plot.axes.hist(measure.band_noise_uv(recording.microvolts, recording.rate_hz, (300, 6e3)), 25)
    plot.axes.axvline(4.8, color="C1", label="paper")
    yield plot
