"""Weights for the gateware's bank of low-passes, fitted to a spectrum or an impedance."""

from collections.abc import Callable

import numpy as np

from nefil_gateware.dsp.tables import BAND_WEIGHT_UNITY_BITS, GAUSSIAN_SIGMA_BITS
from nefil_gateware.stimulus.spec import SHAPED_UNITY_BITS

Curve = Callable[[np.ndarray], np.ndarray]
"""A function of frequencies in Hz."""
LARGEST_WEIGHT = (1 << 17) - 1
TOP_CYCLES = 0.09
"""An impedance is fitted up to this share of the tick rate."""
_POINTS = 120


def _paths(cycles_per_tick: np.ndarray, poles: int) -> np.ndarray:
    """Frequencies × paths: the gains of the direct path, and of each low-pass's state."""
    delay = np.exp(-2j * np.pi * cycles_per_tick)[:, None]
    return 1 / (1 - (1 - 4.0 ** -np.arange(poles + 1)) * delay)


def _band(poles: int, top_cycles: float) -> np.ndarray:
    """From the lowest pole up: below it, the bank can only be flat."""
    return np.geomspace(4.0**-poles / np.pi, top_cycles, _POINTS)


def noise_weights(
    psd: Curve, poles: int, tick_rate_hz: float, rate_hz: float
) -> tuple[np.ndarray, float]:
    """The weights for a one-sided density in V²/Hz, and the level in volts that goes with them.

    The fit covers at least the band of a recording at ``rate_hz``.
    The filter's output then has an rms of at most its unity, so the level bounds the noise's rms.
    """
    from scipy.optimize import least_squares  # Slow to import.

    cycles = _band(poles, max(0.2, rate_hz / 2 / tick_rate_hz))
    shifts = 2.0 ** -np.arange(poles + 1)
    wanted = np.sqrt(psd(cycles * tick_rate_hz) * tick_rate_hz / 2)
    scale = np.sqrt(np.sum(wanted**2 * np.gradient(cycles)))
    paths = _paths(cycles, poles) * shifts * scale / wanted[:, None]
    guess = 0.3 / np.abs(paths).max(axis=0)
    fit = least_squares(
        lambda w: np.r_[np.log(np.abs(paths @ (w * guess))), w / 300], guess * 0 + 1
    )
    weights = fit.x * guess
    # The paths' covariance, for white noise of unit power.
    kept = 1 - shifts**2
    rms = np.sqrt(weights * shifts @ (1 / (1 - np.outer(kept, kept))) @ (weights * shifts))
    unity = 2.0 ** (BAND_WEIGHT_UNITY_BITS + SHAPED_UNITY_BITS - GAUSSIAN_SIGMA_BITS)
    level = max(rms, np.abs(weights).max() * unity / LARGEST_WEIGHT)
    return np.rint(weights / level * unity).astype(np.int64), float(level * scale)


def bank_ohm(weights: np.ndarray, cycles_per_tick: np.ndarray) -> np.ndarray:
    """The impedance that ``impedance_weights`` give."""
    return _paths(cycles_per_tick, len(weights) - 1) @ weights


def impedance_weights(impedance: Curve, poles: int, tick_rate_hz: float) -> np.ndarray:
    """In ohms. Every RC pair's is positive, so a direct current never raises a reversed voltage."""
    from scipy.optimize import nnls  # Slow to import.

    cycles = _band(poles - 1, TOP_CYCLES)
    paths = _paths(cycles, poles) / impedance(cycles * tick_rate_hz)[:, None]
    # A sampled capacitor leads by half a tick, which a negative direct path takes back.
    paths = np.column_stack([paths, -paths[:, 0]])
    sizes = np.abs(paths).max(axis=0)
    rows = np.vstack([paths.real, paths.imag / 3]) / sizes
    ohms = nnls(rows, np.r_[np.ones(_POINTS), np.zeros(_POINTS)])[0] / sizes
    return np.r_[ohms[0] - ohms[-1], ohms[1:-1]]
