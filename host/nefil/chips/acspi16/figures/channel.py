"""Whole channels, from the electrode to the SPI bus."""

from typing import Any

import numpy as np

from nefil.chips.acspi16.settings import CODE_V
from nefil.measure import cmrr_db, fit_sine3, fit_sine4, frequency_response
from nefil.reproduce import (
    EMERGENT,
    FITTED,
    Bench,
    Figure,
    Findings,
    Plot,
    exactly,
    experiment,
    factor,
    percent,
    plus_minus,
)
from nefil_gateware.chips.acspi16.spec import CHANNELS

_SCLK_HZ = 16e6
_DIES = range(1, 13)
_TONE_V, _MID_BAND_HZ = 1e-3, 200.0


def _sine(hertz: float, **keys: Any) -> dict[str, Any]:
    return {"kind": "sine", "frequency": hertz, "amplitude": _TONE_V, **keys}


def codes_per_volt(bench: Bench, seed: int = 1) -> np.ndarray:
    """Each channel's, in mid-band, with the PGA at 9 dB."""
    recording = bench.record(_sine(_MID_BAND_HZ), seconds=0.01, seed=seed, settings={"pga": 9})
    fits = (fit_sine3(each, recording.rate_hz, _MID_BAND_HZ) for each in recording.steps.T)
    return np.array([fit.amplitude_uv for fit in fits]) / _TONE_V


@experiment(quick=True)
def timing(bench: Bench) -> Findings:
    """The rate of a channel, and the time from one channel to the next."""
    hertz = 5e3
    recording = bench.record(_sine(hertz), seconds=0.05)
    cycles_a_sample = fit_sine4(recording.steps[:, 0], 1.0).frequency_hz
    yield Figure(
        "Rate of a channel",
        "S/s",
        paper=31_250,
        measured=round(hertz / cycles_a_sample),
        tolerance=exactly(),
        origin=EMERGENT,
        method="A sine's frequency over its fitted cycles a sample, to the nearest hertz.",
    )
    tones = frequency_response(recording.microvolts, recording.rate_hz, [hertz] * CHANNELS, 1.0)
    later_s = (tones.phase_rad - tones.phase_rad[0]) / (2 * np.pi * hertz)
    slot_s = np.polyfit(range(CHANNELS), later_s, 1)[0]
    yield Figure(
        "SCLKs a cycle",
        "",
        paper=32,
        measured=round(slot_s * _SCLK_HZ, 1),
        tolerance=exactly(),
        origin=EMERGENT,
        method="The delay from channel to channel, by one sine's phases, in periods of 16 MHz "
        "and to a tenth of one. The model has no pins to count them on.",
    )
    plot = Plot(
        "Multiplexer", "One sine on every input.", "Channel", "Sampled after channel 0 (µs)"
    )
    plot.axes.plot(later_s * 1e6, "o", label="measured")
    plot.axes.plot(np.arange(CHANNELS) * 2.0, label="2 µs a channel")
    yield plot


@experiment(quick=True)
def gain(bench: Bench) -> Findings:
    """The gain of amplifier and PGA, over twelve dies."""
    gains = np.concatenate([codes_per_volt(bench, seed) for seed in _DIES]) * CODE_V
    method = "1 mV at 200 Hz on the 16 channels of 12 seeds, with the PGA at 9 dB."
    for name, paper, measured, tolerance in (
        ("Gain, mean", 278.63, gains.mean(), percent(1)),
        ("Gain, σ", 3.65, gains.std(ddof=1), factor(2)),
    ):
        yield Figure(
            name,
            "",
            paper=paper,
            measured=measured,
            tolerance=tolerance,
            origin=FITTED,
            method=method,
        )
    plot = Plot("Gain", method, "Gain (V/V)", "Channels")
    plot.axes.hist(gains, 20)
    yield plot


def _corner(bench: Bench, tones_hz: np.ndarray, seconds: float, side: int) -> tuple[float, Plot]:
    """A sine for each channel. The first third of the record lets the start die away."""
    sines = (_sine(hertz, channels=[n]) for n, hertz in enumerate(tones_hz.tolist()))
    recording = bench.record(*sines, seconds=seconds, settings={"gain_spread": 0, "pga": 9})
    kept = recording.steps[len(recording) // 3 :]
    every = max(int(recording.rate_hz / tones_hz.max() / 100), 1)
    tones = frequency_response(
        kept[::every] * recording.step_uv, recording.rate_hz / every, tones_hz, _TONE_V * 1e6
    )
    name = ("Lower", "Upper")[side]
    plot = Plot(
        f"{name} corner", "A sine on each channel.", "Frequency (Hz)", "Gain (dB of nominal)"
    )
    plot.axes.semilogx(tones_hz, tones.gain_db, "o-")
    return tones.corners_hz()[side], plot


@experiment(quick=True)
def upper_corner(bench: Bench) -> Findings:
    """The low-pass corner."""
    hertz, plot = _corner(bench, np.r_[200, np.geomspace(1e3, 15e3, CHANNELS - 1)], 0.03, 1)
    yield Figure(
        "Upper corner",
        "kHz",
        paper=7.4,
        measured=hertz / 1e3,
        tolerance=percent(10),
        origin=FITTED,
        method="Where 16 sines of 1 mV, on channels of equal gain, have lost half their power.",
    )
    yield plot


@experiment()
def lower_corner(bench: Bench) -> Findings:
    """The high-pass corner."""
    hertz, plot = _corner(bench, np.geomspace(0.05, 3, CHANNELS), 21, 0)
    yield Figure(
        "Lower corner",
        "Hz",
        paper=0.1,
        measured=hertz,
        tolerance=percent(10),
        origin=FITTED,
        method="As the upper, with sines from 50 mHz and the last 14 of 21 s.",
    )
    yield plot


@experiment()
def common_mode(bench: Bench) -> Findings:
    """What the replica leaves of a sine on every electrode and on the reference."""
    mains = {"kind": "mains", "mode": "common", "amplitude": _TONE_V, "harmonics": []}
    recordings = [bench.record(mains, seconds=0.1, seed=seed) for seed in _DIES]
    each_db = np.concatenate(
        [cmrr_db(r.microvolts, r.rate_hz, 50, _TONE_V * 1e6) for r in recordings]
    )
    yield Figure(
        "Common-mode rejection",
        "dB",
        paper=None,
        expected=-20 * np.log10(np.sqrt(2) * 3.65 / 278.63),
        measured=-10 * np.log10(np.mean(10 ** (-each_db / 10))),
        tolerance=plus_minus(3),
        origin=EMERGENT,
        method="1 mV at 50 Hz; the rms leak of the 16 channels of 12 seeds. Two gains that each "
        "have the paper's spread differ by √2 times it.",
    )
    plot = Plot("Common-mode rejection", "The channels of 12 seeds.", "Rejection (dB)", "Channels")
    plot.axes.hist(each_db, 24)
    yield plot
