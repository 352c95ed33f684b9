"""The figures that a point can give, by the measure that gives them."""

from nefil.parameters import Quantities, Quantity

FIGURES = {
    "levels": {
        "rms_uv": "Rms, median channel (µV)",
        "peak_uv": "Largest magnitude (µV)",
        "clipped_channels": "Channels that clipped",
        "invalid_channels": "Channels with invalid samples",
    },
    "noise": {
        "noise_uv": "Noise, median channel (µV)",
        "worst_noise_uv": "Noise, worst channel (µV)",
    },
    "tone": {
        "gain_db": "Gain, median channel (dB)",
        "gain_spread_db": "Gain, highest less lowest (dB)",
        "sndr_db": "SNDR, worst channel (dB)",
        "thd_db": "THD, worst channel (dB)",
    },
    "sorting": {
        "background_uv": "Noise in the sorter's band (µV)",
        "found_units": "Units found",
        "true_units": "True units",
        "well_sorted_units": "Units with an accuracy of 0.8 or more",
        "accuracy": "Accuracy against the truth",
        "precision": "Precision",
        "recall": "Recall",
    },
    "adc": {"enob_bits": "The converter's effective bits"},
    "sorting after adc": {
        "undegraded_accuracy": "Accuracy of the undegraded sort",
        "agreement": "Agreement with the undegraded sort",
    },
}
MEASURES = ("noise", "tone", "sorting")
"""Those that a sweep file asks for. The others come by themselves."""
HEADLINES = ("noise_uv", "gain_db", "sndr_db", "accuracy", "agreement")
"""Plotted without being asked for."""

SORTING_KEYS = (
    Quantities("band", "Of the filter before it.", (300.0, 6000.0), "Hz", (1e-3, 1e6)),
    Quantity("threshold", "Of detection, in σ of the whitened signal.", 5.5, "", (1.0, 100.0)),
    Quantity("radius", "Within it, channels see one spike.", 100e-6, "m", (1e-6, 1.0)),
)
