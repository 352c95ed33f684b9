"""Bench measurements on arrays of samples: sine fits, dynamic figures, spectra and noise."""

from nefil.measure.dynamic import DynamicFigures, dynamic_figures
from nefil.measure.sine import SineFit, fit_sine3, fit_sine4
from nefil.measure.spectrum import band_noise_uv, psd

__all__ = [
    "DynamicFigures",
    "SineFit",
    "band_noise_uv",
    "dynamic_figures",
    "fit_sine3",
    "fit_sine4",
    "psd",
]
