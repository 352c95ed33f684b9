"""The paper's arithmetic, done again from its own numbers."""

import numpy as np

from nefil import calc
from nefil.reproduce import (
    CALCULATED,
    Bench,
    Figure,
    Findings,
    at_most,
    experiment,
    not_emulated,
    percent,
)

_SUPPLY_V = 0.8


def _noise_exponent() -> float:
    """The rms is the density times the root of a bandwidth that goes with Gm."""
    alphas = np.array([0.5, 0.7])
    otas = [calc.boosted_ota(20e-6, alpha, 0.1) for alpha in alphas.tolist()]
    rms = [ota.density_v_rthz * np.sqrt(ota.gm_siemens) for ota in otas]
    return float(np.polyfit(np.log(1 - alphas), np.log(rms), 1)[0])


@experiment(quick=True)
def merit(bench: Bench) -> Findings:
    """The figures of merit and the design equations."""
    nef = calc.nef(4.27e-6, 2e-6 / _SUPPLY_V, 7.4e3)
    product = calc.energy_area_fom_j_mm2(147.87e-15, 0.012) * 1e15
    for name, unit, paper, value, method in (
        ("NEF", "", 3.06, nef, "4.27 µV in 7.4 kHz, from the amplifier's 2 µW at 0.8 V."),
        ("PEF", "", 7.49, calc.pef(3.06, _SUPPLY_V), "The paper's NEF², times 0.8 V."),
        ("Energy-area figure", "fJ·mm²", 1.774, product, "The paper's 147.87 fJ, times 0.012 mm²."),
        ("Noise against 1 − α", "", 0.5, _noise_exponent(), "The exponent, by eqs 6 to 8."),
    ):
        yield Figure(
            name,
            unit,
            paper=paper,
            measured=value,
            tolerance=percent(2),
            origin=CALCULATED,
            method=method,
        )
    yield Figure(
        "Channel figure of merit",
        "fJ",
        paper=147.87,
        expected=218,
        reason="The paper's own power, rate and effective bits do not give its figure.",
        measured=calc.walden_fom_j(3.44e-6, 31_250, 8.98) * 1e15,
        tolerance=percent(2),
        origin=CALCULATED,
        method="3.44 µW over 31.25 kS/s and 2^8.98.",
    )
    yield Figure(
        "Capacitor area for 4.27 µV",
        "µm²",
        paper=75**2,
        measured=calc.area_for_noise(4.27e-6, 100, 35e-15).area_um2,
        tolerance=at_most(),
        origin=CALCULATED,
        method="Eqs 1 to 5, with a gain of 100 and 35 fF of feedback. It must fit the 75 µm pixel.",
    )
    yield not_emulated("Power a channel", "µW", paper=3.44, reason="The model has no transistors.")
    yield not_emulated("Area a channel", "mm²", paper=0.012, reason="The model has no layout.")
