"""Measures an emulated chip as its paper did, and sets each figure beside the paper's.

A chip returns its experiments from ``Chip.experiments()``. An experiment is a function that takes
a `Bench`, and yields figures and plots::

    @experiment(quick=True)
    def noise(bench: Bench) -> Findings:
        '''Noise with shorted inputs.'''
        recording = bench.record(channels=16, seconds=1)
        yield Figure(
            "Noise, 0.3–10 kHz",
            "µV",
            paper=5.4,
            measured=band_noise_uv(recording.microvolts, recording.rate_hz, (300, 10e3)),
            tolerance=percent(10),
            origin=FITTED,
            method="Welch's spectrum of 16 shorted channels, summed over the band.",
        )
        plot = Plot("Noise spectrum", "Shorted inputs.", "Frequency (Hz)", "Density (µV²/Hz)")
        plot.axes.loglog(*psd(recording.microvolts[:, 0], recording.rate_hz), label="measured")
        yield plot
        yield not_emulated("Power", "µW", paper=48.7, reason="The model has no transistors.")

- `Bench` makes scenarios, records them, or opens a device: on the user's target, with the user's
  settings and seed. Name only the settings that the method needs, so that the rest follow the user.
- ``measured`` is a number, or one for each channel or trial; then every one must be within.
- The tolerances are `plus_minus`, `percent`, `factor`, `at_least`, `at_most`, `between`, `exactly`
  and `same_order`.
- Where the paper's figure cannot follow from its design, give ``expected``, the value that should,
  and the ``reason``. Where the paper gives no number, give ``paper=None``.
- A quick experiment must suit ``sim``: short records, and one channel count and one set of signal
  kinds for all of them, since each other one is another build.
- An experiment that raises keeps what it has yielded, and adds a miss that gives the cause.

``reproduce("sigma512", only=["noise"])`` runs experiments from Python, and returns a `Table`.
"""

from nefil.reproduce.bench import Bench
from nefil.reproduce.experiment import Experiment, Findings, experiment
from nefil.reproduce.figure import CALCULATED, EMERGENT, FITTED, Figure, not_emulated
from nefil.reproduce.plot import Plot
from nefil.reproduce.runner import reproduce
from nefil.reproduce.table import Table
from nefil.reproduce.tolerance import (
    at_least,
    at_most,
    between,
    exactly,
    factor,
    percent,
    plus_minus,
    same_order,
)

__all__ = [
    "CALCULATED",
    "EMERGENT",
    "FITTED",
    "Bench",
    "Experiment",
    "Figure",
    "Findings",
    "Plot",
    "Table",
    "at_least",
    "at_most",
    "between",
    "exactly",
    "experiment",
    "factor",
    "not_emulated",
    "percent",
    "plus_minus",
    "reproduce",
    "same_order",
]
