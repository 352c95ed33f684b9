"""The paper's post-processing: its figures 19 and 24."""

import numpy as np
from scipy import signal

from nefil import measure
from nefil.chips.sigma512.figures.inputs import AT_FULL_RATE, sine
from nefil.chips.sigma512.sawtooth import remove_sawtooth
from nefil.recording import Recording
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    at_least,
    at_most,
    between,
    experiment,
    not_emulated,
)

_CALIBRATED = {"offset_calibration": True, "sawtooth_removal": False, **AT_FULL_RATE}
_SECONDS, _PHASES = 60, 4
_PAPERS_R2 = {1.0: 0.96, 0.1: 0.94}
_TRIALS, _FIRST_TRIAL_S, _BURST_S = 60, 0.7, 0.1
_SITES = 4


def _cleaned_uv(bench: Bench, recording: Recording, channel: int) -> np.ndarray:
    tooth_uv = bench.settings["offset_threshold"] / bench.settings["gain"] * 1e6
    return remove_sawtooth(recording.steps[:, channel] * recording.step_uv, 0.6 * tooth_uv)


@experiment()
def sawtooth(bench: Bench) -> Findings:
    """Sines above and below the sawtooth's frequency, before and after its removal."""
    groups = {hertz: range(n * _PHASES, (n + 1) * _PHASES) for n, hertz in enumerate(_PAPERS_R2)}
    sines = [sine(f, 1e-3, channels=each, phase_step="45 deg") for f, each in groups.items()]
    recording = bench.record(*sines, channels=3 * _PHASES, seconds=_SECONDS, settings=_CALIBRATED)
    rate_hz = recording.rate_hz

    shorted = recording.steps[::30, 2 * _PHASES :].astype(float)
    falls = np.abs(np.diff(shorted, axis=0)) > np.ptp(shorted, axis=0) / 3
    yield Figure(
        "Sawtooth's frequency",
        "Hz",
        paper="between its two sines",
        measured=(falls[1:] & ~falls[:-1]).sum(axis=0) / _SECONDS,
        tolerance=between(0.1, 1),
        origin=FITTED,
        method="Resets counted on four shorted channels. Leakage and threshold are choices.",
    )
    for hertz, channels in groups.items():
        shares = []
        for channel in channels:
            cleaned_uv = _cleaned_uv(bench, recording, channel)
            fit = measure.fit_sine3(cleaned_uv, rate_hz, hertz)
            shares.append(1 - fit.residual_rms_uv**2 / cleaned_uv.var())
        yield Figure(
            f"R² after sawtooth removal, {hertz:g} Hz",
            "",
            paper=_PAPERS_R2[hertz],
            measured=shares,
            tolerance=at_least(),
            origin=EMERGENT,
            method="Of a sine fitted to 60 s, for 1 mV at four phases. The paper gives neither the "
            "length nor the amplitude.",
        )
        plot = Plot(
            f"Sawtooth removal at {hertz:g} Hz",
            "As the paper's figure 19.",
            "Time (s)",
            "Raw (mV)",
            "Removed (mV)",
        )
        shown = np.arange(0, round(min(10 / hertz, _SECONDS) * rate_hz), 30)
        fitted_uv = fit.amplitude_uv * np.sin(2 * np.pi * hertz * shown / rate_hz + fit.phase_rad)
        raw, removed = plot.panels
        raw.plot(shown / rate_hz, recording.steps[shown, channel] * recording.step_uv / 1e3)
        removed.plot(shown / rate_hz, cleaned_uv[shown] / 1e3, label="signal")
        removed.plot(shown / rate_hz, (fitted_uv + fit.offset_uv) / 1e3, "--", label="fitted sine")
        yield plot


@experiment()
def evoked(bench: Bench) -> Findings:
    """The in-vivo analysis, on 60 emulated bursts of 100 ms, one each second."""
    trials = {"frequency": 1, "start": _FIRST_TRIAL_S, "count": _TRIALS}
    sharp_onset = {"start": _FIRST_TRIAL_S + 0.012, "width": "4 ms", "shape": "monophasic"}
    recording = bench.record(
        {"kind": "lfp", "rms": "40 uV"},
        {"kind": "spikes", "units": 12, "rate": "5 Hz", "amplitude": "120 uV", "unit_spread": 0.3},
        {"kind": "trials", **trials, "duration": _BURST_S, "amplitude": "-300 uV", "rate_gain": 20},
        {"kind": "pulses", **trials, **sharp_onset, "amplitude": "-200 uV"},
        {"kind": "offset", "level": "20 mV"},
        channels=_SITES,
        seconds=_FIRST_TRIAL_S + _TRIALS + 0.5,
        settings=_CALIBRATED,
    )
    rate_hz, onsets_s = recording.rate_hz, _FIRST_TRIAL_S + np.arange(_TRIALS)
    cleaned_uv = [_cleaned_uv(bench, recording, channel) for channel in range(_SITES)]

    during, between_trials = (
        measure.evoked_spectrogram(cleaned_uv[1], rate_hz, onsets_s + late_s, per_octave=4)
        for late_s in (0, 0.55)
    )
    burst = (during.times_s >= 0) & (during.times_s <= _BURST_S)
    method = (
        "The constant-Q magnitude from 8.3 to 1200 Hz, z-scored to the baseline, median of 60 "
        "trials, and its mean over the burst"
    )
    yield Figure(
        "Frequencies that a burst raises",
        "%",
        paper="broadband",
        measured=100 * np.mean(during.values[:, burst].mean(axis=1) > 1),
        tolerance=at_least(75),
        origin=FITTED,
        method=f"{method}: the share above z = 1. The tissue's response is a choice.",
    )
    yield Figure(
        "The same between bursts",
        "%",
        paper=None,
        measured=100 * np.mean(between_trials.values[:, burst].mean(axis=1) > 1),
        tolerance=at_most(0),
        origin=EMERGENT,
        method="The control: the same analysis 550 ms after each burst.",
    )
    yield not_emulated("In-vivo recordings and their units", reason="The tissue here is synthetic.")

    plot = Plot(
        "Four channels in one trial",
        "As the paper's figure 24a: high-passed at 300 Hz, the burst at time 0.",
        "Time (ms)",
        *(f"{channel} (µV)" for channel in range(_SITES)),
    )
    shown = np.arange(round(-0.1 * rate_hz), round(0.2 * rate_hz))
    high_pass = signal.butter(3, 300, "highpass", fs=rate_hz, output="sos")
    for panel, trace_uv in zip(plot.panels, cleaned_uv, strict=True):
        excerpt_uv = trace_uv[shown + round(onsets_s[1] * rate_hz)]
        panel.plot(1e3 * shown / rate_hz, signal.sosfiltfilt(high_pass, excerpt_uv), linewidth=0.5)
        panel.axvline(0, color="C1")
    yield plot

    plot = Plot(
        "Median spectrogram of 60 trials",
        "As the paper's figure 24b. A slow wavelet is long, so the response spreads before time 0.",
        "Time (ms)",
        "Frequency (Hz)",
    )
    image = plot.axes.pcolormesh(1e3 * during.times_s, during.frequencies_hz, during.values)
    plot.axes.set_yscale("log")
    plot.axes.axvline(0, color="C1")
    plot.colorbar(image, "z")
    yield plot
