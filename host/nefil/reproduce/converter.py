"""The rows and the plot that every paper's converter gets."""

from numpy.typing import ArrayLike

from nefil.measure import sine_histogram
from nefil.reproduce.experiment import Findings
from nefil.reproduce.figure import FITTED, Figure
from nefil.reproduce.plot import Plot
from nefil.reproduce.tolerance import Tolerance

Extremes = tuple[float, float, Tolerance]
"""The paper's highest and lowest, in codes."""


def linearity_findings(codes: ArrayLike, dnl: Extremes, inl: Extremes, method: str) -> Findings:
    """Fitted DNL and INL, from the codes of a sine that overdrives both ends."""
    found = sine_histogram(codes)
    plot = Plot("Converter linearity", method, "Code", "DNL (codes)", "INL (codes)")
    curves = {"DNL": (found.dnl_lsb, *dnl), "INL": (found.inl_lsb, *inl)}
    for panel, (name, (curve, *paper, tolerance)) in zip(plot.panels, curves.items(), strict=True):
        panel.plot(found.codes, curve, linewidth=0.7)
        for end, wanted, got in zip(
            ("highest", "lowest"), paper, (curve.max(), curve.min()), strict=True
        ):
            panel.axhline(wanted, color="C1", linestyle=":")
            yield Figure(
                f"{name}, {end}",
                "codes",
                paper=wanted,
                measured=got,
                tolerance=tolerance,
                origin=FITTED,
                method=method,
            )
    yield plot
