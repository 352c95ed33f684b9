"""Noise, and how much of it each way of sampling folds into the band."""

from typing import Any

import numpy as np

from nefil import calc
from nefil.recording import Recording
from nefil.reproduce import EMERGENT, FITTED, Bench, Figure, Findings, Plot, experiment, percent
from nefil_gateware.chips.rapidmux32.spec import DESIGN, PAPER_RATIO

_RATIOS = (1, 2, 4, 8, 12, 16, 20, 24, 28, 32)
_SAMPLES = 60_000
_WHOLE_SLOT, _VOLTAGE = {"settling": 0}, {"sampling": "voltage"}
_METHOD = (
    "The variance of shorted inputs, less the converter's step²/12, over the amplifier's density², "
    "which is raised to span several codes."
)


def _power_uv2(recording: Recording) -> float:
    return float(recording.microvolts.var(axis=0).mean())


def _shorted_uv2(bench: Bench, **keys: Any) -> float:
    """The converter's slope differs from code to code, and each die rests on another."""
    each = (bench.record(channels=PAPER_RATIO, seconds=0.055, seed=n, **keys) for n in range(1, 9))
    return float(np.mean([_power_uv2(recording) for recording in each]))


def _bandwidth_hz(bench: Bench, ratio: int, timing: dict[str, Any]) -> float:
    density = 150e-9 / np.sqrt(ratio)
    settings = {"noise_density": density, "capacitor_mismatch": 0, **timing}
    seconds = _SAMPLES // ratio / DESIGN.frame_rate_hz
    recording = bench.record(channels=ratio, seconds=seconds, settings=settings)
    return (_power_uv2(recording) - recording.step_uv**2 / 12) * 1e-12 / density**2


@experiment(quick=True)
def noise_bandwidth(bench: Bench) -> Findings:
    """The noise bandwidth of 20 channels, and what the window gains over a plain sample."""
    windowed, whole, plain = (
        _bandwidth_hz(bench, PAPER_RATIO, timing) for timing in ({}, _WHOLE_SLOT, _VOLTAGE)
    )
    for name, unit, paper, measured in (
        ("Noise bandwidth, 1.5 µs window", "kHz", 333, windowed / 1e3),
        ("Noise bandwidth, plain over whole-slot window", "", 3.5, plain / whole),
    ):
        yield Figure(
            name,
            unit,
            paper=paper,
            measured=measured,
            tolerance=percent(5),
            origin=EMERGENT,
            method=_METHOD,
        )


@experiment()
def noise_against_ratio(bench: Bench) -> Findings:
    """The noise bandwidths from 1 to 32 channels, against equations 3 and 7."""
    theory = [calc.noise_bandwidth(ratio, DESIGN.frame_rate_hz) for ratio in _RATIOS]
    plot = Plot(
        "Noise against the multiplexing ratio",
        "Points are measured, and lines are the paper's equations. The window fills its slot.",
        "Channels on the amplifier",
        "Noise for 12 nV/√Hz (µV)",
    )
    for color, name, timing, wanted_hz in (
        ("C0", "Windowed, over eq 7", _WHOLE_SLOT, [each.windowed_hz for each in theory]),
        ("C1", "Voltage-sampled, over eq 3", _VOLTAGE, [t.voltage_sampling_hz for t in theory]),
    ):
        measured_hz = np.array([_bandwidth_hz(bench, ratio, timing) for ratio in _RATIOS])
        yield Figure(
            name,
            "",
            paper=1,
            measured=measured_hz / wanted_hz,
            tolerance=percent(5),
            origin=EMERGENT,
            method=f"Noise bandwidths at ten ratios from 1 to 32. {_METHOD}",
        )
        plot.axes.plot(_RATIOS, 12e-3 * np.sqrt(wanted_hz), color=color, linewidth=0.8)
        label = name.partition(",")[0].lower()
        plot.axes.plot(_RATIOS, 12e-3 * np.sqrt(measured_hz), "o", color=color, label=label)
    yield plot


@experiment(quick=True)
def noise(bench: Bench) -> Findings:
    """The whole chain's noise with shorted inputs."""
    yield Figure(
        "Noise",
        "µV",
        paper=5.6,
        measured=np.sqrt(_shorted_uv2(bench)),
        tolerance=percent(10),
        origin=FITTED,
        method="The rms of 20 shorted channels about their own means: 264,000 results of 8 seeds.",
    )


@experiment()
def electrode_noise(bench: Bench) -> Findings:
    """What a microwire's thermal noise adds."""
    wired, shorted = _shorted_uv2(bench, electrode={"preset": "microwire"}), _shorted_uv2(bench)
    yield Figure(
        "Electrode noise",
        "µV",
        paper=7,
        measured=np.sqrt(max(wired - shorted, 0)),
        tolerance=percent(15),
        origin=FITTED,
        method="The noise power of 20 microwires, less that of shorted inputs.",
    )
