"""Bench measurements on arrays of samples, by the methods of IEEE 1241 where it has one."""

from nefil.measure.dynamic import DynamicFigures, dynamic_figures
from nefil.measure.linearity import Linearity, ramp_histogram, sine_histogram
from nefil.measure.rejection import cmrr_db, crosstalk_db
from nefil.measure.response import Response, frequency_response, transfer_function
from nefil.measure.sine import SineFit, coherent_frequency_hz, fit_sine3, fit_sine4
from nefil.measure.spectrogram import Spectrogram, constant_q, evoked_spectrogram
from nefil.measure.spectrum import band_noise_uv, psd

__all__ = [
    "DynamicFigures",
    "Linearity",
    "Response",
    "SineFit",
    "Spectrogram",
    "band_noise_uv",
    "cmrr_db",
    "coherent_frequency_hz",
    "constant_q",
    "crosstalk_db",
    "dynamic_figures",
    "evoked_spectrogram",
    "fit_sine3",
    "fit_sine4",
    "frequency_response",
    "psd",
    "ramp_histogram",
    "sine_histogram",
    "transfer_function",
]
