"""Which plots the page has, and in what order."""

import numpy as np

from nefil.checks import Expectation, Summary
from nefil.report import array_plots, spectrum_plots, trace_plots, unit_plots
from nefil.report.canvas import Plot, styled
from nefil.report.extras import Extras


def plot_sections(
    summary: Summary, expectation: Expectation | None, positions_um: np.ndarray, extras: Extras
) -> dict[str, list[Plot]]:
    """Each heading's plots. A plot that the run has too few samples for is left out."""
    with styled():
        sections = {
            "Traces": [
                trace_plots.zoom(summary, expectation, extras),
                trace_plots.whole_run(summary, extras),
            ],
        }
        if extras.firing.units:
            sections["Units"] = [
                unit_plots.raster(extras.firing),
                unit_plots.waveforms(extras.firing),
            ]
        if extras.streams:
            sections["Streams"] = [trace_plots.stream(summary, extras, n) for n in extras.streams]
        sections |= {
            "Spectra": [
                spectrum_plots.all_channels(summary, expectation),
                spectrum_plots.one_channel(summary, expectation),
            ],
            "Array": [array_plots.rms_map(summary, positions_um), array_plots.levels(summary)],
        }
    return {heading: [plot for plot in plots if plot] for heading, plots in sections.items()}
