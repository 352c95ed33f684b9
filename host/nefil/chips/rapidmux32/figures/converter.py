"""The converter alone. The paper drove it by test pads; these run the model's on any target."""

import numpy as np

from nefil.chips.rapidmux32.settings import TOP_CODE
from nefil.measure import coherent_frequency_hz, dynamic_figures
from nefil.reproduce import FITTED, Bench, Figure, Findings, experiment, plus_minus
from nefil.reproduce.converter import linearity_findings
from nefil.scenario import program_of
from nefil_gateware.chips.rapidmux32 import spec

_RATE_HZ, _SAMPLES = 600e3, 1 << 18


def _codes(bench: Bench, share: float) -> np.ndarray:
    from nefil.chips.rapidmux32.model import convert  # Numba is slow to import.

    turns = coherent_frequency_hz(1e3, _RATE_HZ, _SAMPLES) / _RATE_HZ * np.arange(_SAMPLES)
    levels = share * (TOP_CODE << spec.LEVEL_FRACTION_BITS) * np.sin(2 * np.pi * turns)
    return convert(program_of(bench.scenario()).registers, np.rint(levels))


@experiment()
def sndr(bench: Bench) -> Findings:
    """The converter's SNDR."""
    yield Figure(
        "Converter SNDR",
        "dB",
        paper=53.8,
        measured=dynamic_figures(_codes(bench, 0.99), _RATE_HZ).sndr_db,
        tolerance=plus_minus(1),
        origin=FITTED,
        method="At the model's converter: a 1 kHz sine at 99% of full scale.",
    )


@experiment()
def linearity(bench: Bench) -> Findings:
    """The converter's DNL and INL."""
    yield from linearity_findings(
        _codes(bench, 1.02),
        dnl=(0.86, -0.89, plus_minus(0.3)),
        inl=(1.0, -0.91, plus_minus(0.3)),
        method="At the model's converter: the histogram of a sine; INL from the end points.",
    )
