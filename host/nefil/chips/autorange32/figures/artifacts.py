"""The auto-ranging loop, and Mode-2's reconstruction."""

import tempfile
from pathlib import Path

import numpy as np

from nefil import measure
from nefil.chips.autorange32.figures.common import (
    MODE_1,
    MODE_2,
    Table,
    clipped,
    each,
    from_zero,
    last_before,
    sine,
    times_s,
    without_tone_uv,
)
from nefil.chips.autorange32.figures.small_signal import mode_1_noise_uv, mode_1_residual_uv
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
    experiment,
    percent,
    plus_minus,
)
from nefil_gateware.chips.autorange32.spec import TICK_RATE_HZ

_SWEEP_HZ = 11.0


def _db(ratio: np.ndarray | float) -> np.ndarray:
    return 20 * np.log10(ratio)


def _sweep(bench: Bench, peaks_v: np.ndarray, settings: Table) -> Recording:
    signals = each(sine(_SWEEP_HZ, peak) for peak in peaks_v)
    return bench.record(changes=from_zero(signals), seconds=2, settings=settings)


def _largest_v(bench: Bench, low_v: float, ranging: bool) -> tuple[float, Recording]:
    peaks_v = np.geomspace(low_v, 2 * low_v, 32)
    recording = _sweep(bench, peaks_v, MODE_2 | {"ranging": ranging})
    return last_before(peaks_v, clipped(recording).any(axis=0)), recording


def _sndrs_db(recording: Recording) -> list[float]:
    return [
        measure.dynamic_figures(column, recording.rate_hz, frequency_hz=_SWEEP_HZ).sndr_db
        # The decimator's first word reaches back before the sine began.
        for column in recording.microvolts[1:].T
    ]


@experiment()
def dynamic_range(bench: Bench) -> Findings:
    """From the noise to the largest sine that does not clip."""
    (plain_v, _), (ranged_v, large) = _largest_v(bench, 4e-3, False), _largest_v(bench, 0.1, True)
    yield Figure(
        "Dynamic range, Mode-1",
        "dB",
        paper=71,
        measured=_db(plain_v * 1e6 / np.sqrt(2) / mode_1_noise_uv(*mode_1_residual_uv(bench, 40))),
        tolerance=plus_minus(2),
        origin=EMERGENT,
        method="The largest 11 Hz sine that does not clip with auto-ranging off, over the noise.",
    )
    yield Figure(
        "Range added by auto-ranging",
        "dB",
        paper=26,
        measured=_db(ranged_v / plain_v),
        tolerance=plus_minus(1),
        origin=EMERGENT,
        method="How much larger that sine may be with it on, in steps of 0.2 dB.",
    )
    yield Figure(
        "Dynamic range, Mode-2",
        "dB",
        paper=83,
        measured=max(_sndrs_db(large)),
        tolerance=plus_minus(3),
        origin=EMERGENT,
        method="The best SNDR of a rebuilt 11 Hz sine.",
    )
    peaks_v = np.geomspace(20e-6, 0.25, 32)
    plot = Plot("SNDR against level", "An 11 Hz sine.", "Peak (dBV)", "SNDR (dB)")
    for label, settings in (
        ("Mode-1, no auto-ranging", MODE_1 | {"ranging": False}),
        ("Mode-2", MODE_2),
    ):
        plot.axes.plot(_db(peaks_v), _sndrs_db(_sweep(bench, peaks_v, settings)), ".-", label=label)
    yield plot


@experiment(quick=True)
def slew(bench: Bench) -> Findings:
    """The steepest input that the loop keeps from clipping."""
    slopes_v_per_s, peak_v = np.arange(15.0, 47.0), 0.1
    signals = each(sine(slope / peak_v / (2 * np.pi), peak_v) for slope in slopes_v_per_s)
    recording = bench.record(changes=from_zero(signals), seconds=0.5, settings=MODE_2)
    yield Figure(
        "Steepest slope without clipping",
        "V/s",
        paper=40,
        expected=30,
        measured=last_before(slopes_v_per_s, clipped(recording).any(axis=0)),
        tolerance=at_least(28),
        origin=EMERGENT,
        method="100 mV sines that start from rest, in steps of 1 V/s.",
        reason="40 V/s is a full scale each sample, but equations 11 and 12 feed back only the "
        "excess over the dead zone.",
    )


def _tone_uv(samples_uv: np.ndarray, seconds: np.ndarray, hertz: float) -> tuple[float, float]:
    """A sine's peak and the residual's rms, from samples at any instants."""
    angles = 2 * np.pi * hertz * seconds
    basis = np.column_stack([np.sin(angles), np.cos(angles), np.ones(len(angles))])
    weights = np.linalg.lstsq(basis, samples_uv, rcond=None)[0]
    return float(np.hypot(*weights[:2])), float(np.std(samples_uv - basis @ weights))


@experiment()
def under_pulses(bench: Bench) -> Findings:
    """A 100 µV tone under 100 mV pulses, with offsets of up to ±140 mV."""
    period, width, tone_hz = 1200, 600, 67.0
    pulses = {"kind": "pulses", "shape": "monophasic", "tail": 0}
    pulses |= {"frequency": TICK_RATE_HZ / period, "width": width / TICK_RATE_HZ}
    # Offset and artifact share the DAC's ±143 mV, so each pulse opposes its channel's offset.
    signals = [
        *each({"kind": "offset", "level": level} for level in np.linspace(-0.14, 0.14, 32)),
        pulses | {"amplitude": 0.1, "channels": "0-15"},
        pulses | {"amplitude": -0.1, "channels": "16-31"},
        sine(tone_hz, 100e-6),
    ]
    settings = {"mode": 2, "delta": False, "probes": "all"}
    recording = bench.record(*signals, seconds=2, settings=settings)
    seconds, railed = times_s(recording), clipped(recording)
    during = np.arange(len(recording)) % period < width
    tones_uv, residuals_uv = np.transpose(
        [
            _tone_uv(column[during & ~lost], seconds[during & ~lost], tone_hz)
            for column, lost in zip(recording.microvolts.T, railed.T, strict=True)
        ]
    )
    between = np.arange(len(recording)) % period >= width + 100
    yield Figure(
        "Offset left between the pulses",
        "mV",
        paper=None,
        measured=np.abs(recording.microvolts[between].mean(axis=0)) / 1e3,
        tolerance=at_most(0.6),
        origin=EMERGENT,
        method="32 offsets from −140 to 140 mV, each with 100 mV pulses of the other sign.",
    )
    yield Figure(
        "Tone under the pulses",
        "µV",
        paper=None,
        expected=100,
        measured=tones_uv,
        tolerance=percent(2),
        origin=EMERGENT,
        method="A sine fitted to Mode-2's samples within the pulses, but for those that clip.",
    )
    yield Figure(
        "Residual under the pulses",
        "µV",
        paper=None,
        measured=residuals_uv,
        tolerance=at_most(8),
        origin=EMERGENT,
        method="The rms that this fit leaves.",
    )
    printed = bench.record(*signals, seconds=2, settings=settings | {"release": "printed"})
    for name, flags, tolerance in (
        ("Samples that the pulses clip", railed, at_most(3)),
        ("The same, with equation 14 as printed", clipped(printed), at_least(30)),
    ):
        yield Figure(
            name,
            "%",
            paper=None,
            measured=100 * flags.mean(),
            tolerance=tolerance,
            origin=EMERGENT,
            method="Codes at a rail, under five pulses a second of 100 ms each.",
        )

    plot = Plot(
        "A tone under pulses",
        "Mode-2, channel 0, whose offset is −140 mV. The last panel leaves out the pulse, and the "
        "samples that clip at its edges.",
        "Time (s)",
        "Output (mV)",
        "Ranging code",
        "Tone (µV)",
    )
    shown, output_uv = slice(period - 200, 2 * period), recording.microvolts[:, 0]
    rest_uv = output_uv - 1e5 * during - output_uv[between, None].mean()
    traces = (
        output_uv / 1e3,
        recording.streams["range_code"].steps[:, 0],
        np.where(railed[:, 0], np.nan, rest_uv),
    )
    for panel, trace in zip(plot.panels, traces, strict=True):
        panel.plot(seconds[shown], trace[shown], linewidth=0.7)
    yield plot


def _correlations(inputs: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    return np.array(
        [100 * np.corrcoef(a, b)[0, 1] for a, b in zip(inputs.T, outputs.T, strict=True)]
    )


@experiment()
def motion(bench: Bench) -> Findings:
    """A slow artifact over a 1.5 mVpp tone at 78 Hz."""
    hertz, peak_v = np.geomspace(0.1, 2, 8), 0.05
    signals = [*each(sine(f, peak_v) for f in hertz), sine(78, 0.75e-3)]
    suppressed, rebuilt = (
        bench.record(changes=from_zero(signals), channels=len(hertz), seconds=20, settings=settings)
        for settings in (MODE_1, MODE_2)
    )
    artifact = "50 mV sines from 0.1 to 2 Hz stand in for the paper's recorded artifact."
    yield Figure(
        "Motion artifact's attenuation, Mode-1",
        "dB",
        paper=25,
        measured=_db(peak_v * 1e6 / np.sqrt(2) / without_tone_uv(suppressed, 78).std(axis=0)),
        tolerance=plus_minus(3),
        origin=FITTED,
        method=f"Its rms over that of the output without the tone. {artifact}",
    )
    angles = 2 * np.pi * times_s(rebuilt)[:, None]
    inputs_v = peak_v * np.sin(angles * hertz) + 0.75e-3 * np.sin(angles * 78)
    yield Figure(
        "Motion artifact's correlation, Mode-2",
        "%",
        paper=99,
        measured=_correlations(inputs_v, rebuilt.microvolts),
        tolerance=at_least(),
        origin=FITTED,
        method=f"Of the rebuilt signal with the input. {artifact}",
    )


def _stimulus_uv(edge_times_s: np.ndarray) -> np.ndarray:
    """Two phases of 14 ms, 2 ms apart, through one pole for each column."""
    ages_s = np.arange(round(0.06 * TICK_RATE_HZ))[:, None] / TICK_RATE_HZ - 0.01
    steps = ((0.0, 1), (0.014, -1), (0.016, -1), (0.030, 1))
    rises = (sign * -np.expm1(-np.maximum(ages_s - at, 0) / edge_times_s) for at, sign in steps)
    return np.asarray(150e3 * sum(rises))


@experiment()
def stimulation(bench: Bench) -> Findings:
    """A biphasic pulse of 300 mVpp, whose edges are too steep for the loop."""
    input_uv = _stimulus_uv(np.array([1e-3, 1.5e-3, 2e-3]))
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "pulse.npy", input_uv)
        replay = {"kind": "replay", "file": str(path), "rate": TICK_RATE_HZ, "scale": 1}
        suppressed, rebuilt = (
            bench.record(
                replay, channels=3, seconds=len(input_uv) / TICK_RATE_HZ, settings=settings
            )
            for settings in (MODE_1, MODE_2)
        )
    edges = "The edges' time constants, 1 to 2 ms, are a choice."
    yield Figure(
        "Stimulus's correlation, Mode-2",
        "%",
        paper=96.7,
        measured=_correlations(input_uv, rebuilt.microvolts),
        tolerance=at_least(94),
        origin=FITTED,
        method=f"Of the rebuilt signal with the input. {edges}",
    )
    yield Figure(
        "Stimulus's attenuation, Mode-1",
        "dB",
        paper=38,
        expected=28,
        measured=_db(input_uv.std(axis=0) / suppressed.microvolts.std(axis=0)),
        tolerance=at_least(25),
        origin=FITTED,
        method=f"The input's rms over the output's. {edges}",
        reason="The edges clip, and 150 mV is beyond the DAC, so the output nears 6 mV. 38 dB "
        "needs it under 2 mV throughout; the paper does not say how it averages.",
    )
    plot = Plot(
        "Stimulation artifact", "Edges of 1.5 ms.", "Time (ms)", "Mode-2 (mV)", "Mode-1 (mV)"
    )
    plot.axes.plot(1e3 * times_s(rebuilt), rebuilt.microvolts[:, 1] / 1e3, label="rebuilt")
    plot.axes.plot(1e3 * times_s(rebuilt), input_uv[:, 1] / 1e3, "--", label="input")
    plot.panels[1].plot(1e3 * times_s(suppressed), suppressed.microvolts[:, 1] / 1e3, ".-")
    yield plot
