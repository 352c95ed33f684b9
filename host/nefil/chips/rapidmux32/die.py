"""What differs from the drawing: the offset DACs' elements, and the converter's capacitors."""

import numpy as np

from nefil_gateware.chips.rapidmux32 import spec

COARSE_STEP_V, FINE_STEP_V = 10e-3, 0.4e-3
"""The paper lacks the fine step. Its 32 cover a coarse one with 28% to spare for mismatch."""
_AMPLIFIER_OFFSET_V = 400e-6
_MOST_SIGMAS = 4.0
_UNIT_MISMATCH, _DRAW = 0.06, 3544
"""Fitted together to the paper's DNL, INL and SNDR: the σ of a capacitor of one code, and which
random array stands for the die that it measured."""


def _levels(bits: int, step_v: float, mismatch: float, draws: np.ndarray) -> np.ndarray:
    """Of a DAC whose binary slices are each steered to one side or the other."""
    sizes = 2.0 ** np.arange(bits)
    sizes += mismatch * np.sqrt(sizes) * draws
    return ((np.arange(1 << bits)[:, None] >> np.arange(bits) & 1) - 0.5) @ sizes * step_v


def dac_levels_v(seed: int, mismatch: float, ideal: bool) -> tuple[np.ndarray, np.ndarray]:
    """The coarse and the fine DAC's, at the electrode. The amplifier's offset moves the first."""
    draws = np.random.RandomState([seed, *b"offset dacs"]).standard_normal(spec.CODE_BITS + 1)
    draws = draws.clip(-_MOST_SIGMAS, _MOST_SIGMAS) * (not ideal)
    coarse = _levels(spec.COARSE_BITS, COARSE_STEP_V, mismatch, draws[: spec.COARSE_BITS])
    fine = _levels(spec.FINE_BITS, FINE_STEP_V, mismatch, draws[spec.COARSE_BITS : -1])
    return coarse + _AMPLIFIER_OFFSET_V * draws[-1], fine


def capacitors(mismatch: float) -> np.ndarray:
    """In codes, the largest first: the halves that a high decision switches, and a low one."""
    sizes = np.tile(2.0 ** np.arange(spec.ADC_BITS - 1)[::-1], (2, 1))
    draws = np.random.RandomState(_DRAW).standard_normal(sizes.shape)
    actual = sizes + mismatch * _UNIT_MISMATCH * np.sqrt(sizes) * draws
    return actual * sizes.sum() / actual.sum()
