"""A converter in software, which degrades a recording by bits, noise and nonlinearity."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from nefil.measure import coherent_frequency_hz, dynamic_figures
from nefil.parameters import Integer, Quantity

ADC_KEYS = (
    Integer("bits", "Its resolution.", 14, (2, 20)),
    Quantity("full_scale", "Its peak input, at the electrode.", 10e-3, "V", (1e-6, 10.0)),
    Quantity("noise", "White, before the quantiser: rms, in steps.", 0.0, "", (0.0, 1e6)),
    Quantity("inl", "A cubic bow: its peak, in steps.", 0.0, "", (-1e6, 1e6)),
    Quantity("dnl", "Each code's edge is off at random: σ, in steps.", 0.0, "", (0.0, 1e6)),
)
_BOW_PEAK = 2 / (3 * math.sqrt(3))
"""Of u − u³ between 0 and 1."""
_TEST_SAMPLES = 1 << 14
_TEST_LEVEL = 0.9


def digitised(samples_uv: np.ndarray, adc: Mapping[str, Any], seed: int) -> np.ndarray:
    """Samples × channels, in µV again. Each channel has a converter of its own."""
    half = 1 << adc["bits"] - 1
    step_uv = adc["full_scale"] * 1e6 / half
    result_uv = np.empty(samples_uv.shape)
    for channel, column_uv in enumerate(samples_uv.T):
        # Apart, so that points with and without uneven edges hear the same noise.
        noise, edges = (np.random.default_rng([seed, channel, purpose]) for purpose in (0, 1))
        steps = column_uv / step_uv
        if adc["inl"]:
            share = np.clip(steps / half, -1, 1)
            steps += adc["inl"] / _BOW_PEAK * share * (1 - share * share)
        if adc["noise"]:
            steps += adc["noise"] * noise.standard_normal(len(steps))
        if adc["dnl"]:
            even = np.arange(-half, half - 1) + 0.5
            uneven = np.sort(even + adc["dnl"] * edges.standard_normal(len(even)))
            codes = np.searchsorted(uneven, steps) - half
        else:
            codes = np.clip(np.rint(steps), -half, half - 1)
        result_uv[:, channel] = codes * step_uv
    return result_uv


def enob_bits(adc: Mapping[str, Any], seed: int) -> float:
    """Measured on a sine through channel 0's converter, and referred to full scale."""
    full_scale_uv, cycles = adc["full_scale"] * 1e6, coherent_frequency_hz(0.031, 1, _TEST_SAMPLES)
    sine_uv = _TEST_LEVEL * full_scale_uv * np.sin(2 * np.pi * cycles * np.arange(_TEST_SAMPLES))
    seen_uv = digitised(sine_uv[:, None], adc, seed)[:, 0]
    return dynamic_figures(seen_uv, 1, frequency_hz=cycles, full_scale_uv=full_scale_uv).enob_bits
