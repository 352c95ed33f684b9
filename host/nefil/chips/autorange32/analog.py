"""The sizes of the converter's and the DAC's steps."""

import numpy as np

from nefil.chip import Settings
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp import sar_spec

ADC_STEP_V = 2.4 / (1 << sar_spec.CODE_BITS)
DAC_STEP_V = 0.56e-3
DAC_REACH_V = spec.DAC_LIMIT * DAC_STEP_V


def code_v(settings: Settings) -> float:
    """One code of the converter, at the electrode."""
    return float(ADC_STEP_V / settings["gain"])


def step_codes(settings: Settings) -> float:
    return DAC_STEP_V / code_v(settings)


def dac_law_v(settings: Settings, ideal: bool, seed: int) -> np.ndarray:
    """Volts by code, so negative codes count from the end. Each sign has its own binary array."""
    units = 1 << np.arange(spec.DAC_BITS - 1)
    draws = np.random.RandomState([seed, *b"dac"]).standard_normal((2, len(units)))
    weights = units + np.sqrt(units) * draws * settings["dac_mismatch"] * (not ideal)
    positive, negative = weights @ (np.arange(spec.DAC_LIMIT + 1) & units[:, None] != 0)
    return DAC_STEP_V * np.r_[positive, -negative[-1], -negative[:0:-1]]
