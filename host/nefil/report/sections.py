"""Which plots the page has, and in what order."""

import numpy as np

from nefil.checks import Expectation, Summary
from nefil.report import array_plots, spectrum_plots, trace_plots
from nefil.report.canvas import Plot, styled


def plot_sections(
    summary: Summary, expectation: Expectation | None, positions_um: np.ndarray
) -> dict[str, list[Plot]]:
    """Each heading's plots. A plot that the run has too few samples for is left out."""
    with styled():
        sections = {
            "Traces": [trace_plots.zoom(summary, expectation), trace_plots.whole_run(summary)],
            "Spectra": [
                spectrum_plots.all_channels(summary, expectation),
                spectrum_plots.one_channel(summary, expectation),
            ],
            "Array": [array_plots.rms_map(summary, positions_um), array_plots.levels(summary)],
        }
    return {heading: [plot for plot in plots if plot] for heading, plots in sections.items()}
