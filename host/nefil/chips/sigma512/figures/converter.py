"""The modulator, the CIC and the rates that follow from them."""

import numpy as np

from nefil import calc, measure
from nefil.chips.sigma512 import decode
from nefil.chips.sigma512.figures.inputs import AT_FULL_RATE, CHANNELS, sine
from nefil.recording import Recording
from nefil.reproduce import (
    CALCULATED,
    EMERGENT,
    Bench,
    Figure,
    Findings,
    Plot,
    at_least,
    exactly,
    experiment,
    percent,
    plus_minus,
)
from nefil_gateware.chips.sigma512 import spec

_GAIN, _FULL_SCALE_UV = 50, 10_000.0
_PAPERS_BITS = 12


def _loud_tones(bench: Bench, seconds: float, **settings: int) -> Recording:
    """At 0.7 of full scale, from 1 to 9.4 kHz, with the front end's noise off."""
    return bench.record(
        sine(997, 0.7e-6 * _FULL_SCALE_UV, frequency_step=763),
        channels=CHANNELS,
        seconds=seconds,
        ideal=True,
        settings={"gain": _GAIN, "aaf": spec.AAF_CODES - 1, **AT_FULL_RATE, **settings},
    )


def _effective_bits(recording: Recording) -> np.ndarray:
    """From each tone's own SNDR, with no credit for the range that it leaves unused."""
    sndrs_db = [
        measure.dynamic_figures(column, recording.rate_hz, band_hz=(50, 10e3)).sndr_db
        for column in recording.microvolts.T
    ]
    return (np.array(sndrs_db) - 1.76) / 6.02


@experiment(quick=True)
def rates(bench: Bench) -> Findings:
    """The sample rate and the converter's step, and the data rates that follow."""
    hertz, volts, settings = 100.0, 4e-3, {"gain": _GAIN, "aaf": spec.AAF_CODES - 1}
    recording = bench.record(
        sine(hertz, volts), channels=CHANNELS, seconds=0.05, ideal=True, settings=settings
    )
    fit = measure.fit_sine4(recording.steps[:, 0], 1.0)
    rate_hz = hertz / fit.frequency_hz
    yield Figure(
        "Sample rate",
        "kS/s",
        paper=30,
        measured=rate_hz / 1e3,
        tolerance=percent(0.01),
        origin=EMERGENT,
        method="Samples in a cycle of a 100 Hz sine, by a four-parameter fit.",
    )
    yield Figure(
        "One ADU at the converter",
        "µV",
        paper=61,
        measured=volts * 1e6 * _GAIN / fit.amplitude_uv * (1 << decode.EXTRA_BITS),
        tolerance=plus_minus(0.5),
        origin=EMERGENT,
        method="That sine's peak at the amplifier's output, over its peak in 14-bit steps.",
    )
    word_rate_hz = rate_hz * decode.DECIMATION
    for name, unit, paper, hertz, method in (
        ("CIC output rate", "kHz", 60, word_rate_hz / 1e3, "Two words make a sample."),
        (
            "Modulator clock",
            "MHz",
            7.68,
            word_rate_hz * spec.CIC_DECIMATION / 1e6,
            "128 decisions make a word.",
        ),
    ):
        yield Figure(
            name,
            unit,
            paper=paper,
            measured=hertz,
            tolerance=percent(0.01),
            origin=CALCULATED,
            method=f"From the sample rate. {method}",
        )
    yield Figure(
        "Data reduction on the chip",
        "×",
        paper=9,
        measured=calc.data_reduction(spec.CIC_DECIMATION, spec.WORD_BITS),
        tolerance=plus_minus(0.5),
        origin=CALCULATED,
        method="128 one-bit decisions in, 14 bits out.",
    )
    yield Figure(
        "A lane's bit rate",
        "Mb/s",
        paper=122.88,
        expected=245.76,
        reason="The paper's 32 × 128 × fs needs fs to be the 60 kHz of the CIC's words, which are "
        "what the chip sends. Elsewhere it gives fs as 30 kS/s.",
        measured=spec.LANE_WORD_BITS * spec.MODULE_BEATS * word_rate_hz / 1e6,
        tolerance=percent(0.01),
        origin=CALCULATED,
        method="128 words of 32 bits in each of the CIC's periods.",
    )


@experiment(quick=True)
def cic_width(bench: Bench) -> Findings:
    """How narrow the CIC's registers can be."""
    widths = range(spec.CIC_BITS - 2, spec.CIC_BITS + 1)
    bits = {n: _effective_bits(_loud_tones(bench, 0.03, cic_bits=n)).min() for n in widths}
    yield Figure(
        "Narrowest CIC that works",
        "bits",
        paper=22,
        measured=min((n for n in widths if bits[n] >= _PAPERS_BITS), default=None),
        tolerance=exactly(),
        origin=EMERGENT,
        method="The least width that keeps 12 effective bits at 0.7 of full scale. "
        + ", ".join(f"{n} bits keep {max(bits[n], 0):.1f}" for n in widths)
        + ".",
    )


@experiment(quick=True)
def resolution(bench: Bench) -> Findings:
    """The converter's effective bits."""
    recording = _loud_tones(bench, 0.1)
    yield Figure(
        "Effective bits",
        "bits",
        paper=_PAPERS_BITS,
        measured=_effective_bits(recording),
        tolerance=at_least(),
        origin=EMERGENT,
        method="SNDR up to 10 kHz of 12 sines at 0.7 of full scale, with no front-end noise.",
    )
    plot = Plot(
        "The converter's spectrum",
        "997 Hz at 0.7 of full scale, with no front-end noise.",
        "Frequency (kHz)",
        "Density (µV²/Hz)",
    )
    hertz, density = measure.psd(recording.microvolts[:, 0], recording.rate_hz)
    plot.axes.semilogy(hertz[hertz > 300] / 1e3, density[hertz > 300])
    yield plot
