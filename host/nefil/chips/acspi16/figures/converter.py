"""The converter alone, as the paper measured it. These run the model's whatever the target."""

import numpy as np

from nefil.measure import coherent_frequency_hz, dynamic_figures
from nefil.reproduce import FITTED, Bench, Figure, Findings, experiment, plus_minus
from nefil.reproduce.converter import linearity_findings
from nefil.scenario import program_of
from nefil_gateware.chips.acspi16 import spec

_TOP_CODE = 1 << spec.ADC_BITS - 1
_ALONE = "At the model's converter: "


def _codes(bench: Bench, peak_codes: float, near_hz: float, samples: int) -> np.ndarray:
    from nefil.chips.acspi16.model import convert  # Numba is slow to import.

    cycles = (
        coherent_frequency_hz(near_hz, spec.CONVERSION_RATE_HZ, samples) / spec.CONVERSION_RATE_HZ
    )
    held = peak_codes * np.sin(2 * np.pi * cycles * np.arange(samples))
    registers = program_of(bench.scenario()).registers
    return convert(registers, np.rint(held * (1 << spec.LEVEL_FRACTION_BITS)).astype(np.int32))


@experiment()
def effective_bits(bench: Bench) -> Findings:
    """The converter's effective bits."""
    codes = _codes(bench, 0.99 * _TOP_CODE, 1e3, 1 << 15)
    yield Figure(
        "Effective bits",
        "bits",
        paper=8.98,
        measured=dynamic_figures(codes, spec.CONVERSION_RATE_HZ, full_scale_uv=_TOP_CODE).enob_bits,
        tolerance=plus_minus(0.3),
        origin=FITTED,
        method=_ALONE + "32,768 samples of a 1 kHz sine at 99% of full scale.",
    )


@experiment()
def linearity(bench: Bench) -> Findings:
    """The converter's DNL and INL."""
    yield from linearity_findings(
        _codes(bench, 1.02 * _TOP_CODE, 1e3, 1 << 19),
        dnl=(0.15, -0.35, plus_minus(0.3)),
        inl=(1.75, -2.15, plus_minus(0.7)),
        method=_ALONE + "the histogram of 524,288 samples of a sine; INL from the end points.",
    )
