"""A joint least-squares fit of several sines to samples taken at irregular instants."""

import numpy as np

_RIDGE = 1e-11
"""Keeps the fit solvable when two sines are all but the same."""
_SEARCH_SHARE = 0.02
_SEARCH_CYCLES = 1 << 15
_SEARCH_OVERSAMPLING = 8


class ToneFit:
    """Fits an offset, a ramp and, for each sine, a phasor and that phasor's change over the record.

    `time` runs from −½ to ½ and frequencies are in cycles per record. The change of a phasor's
    angle gives the sine's drift: its true frequency less the one given, good to about 0.1 cycle.
    """

    def __init__(self, time: np.ndarray, cycles: np.ndarray) -> None:
        self._time = time
        self._cycles = cycles
        count = len(cycles)
        turns = np.outer(cycles, time)
        turns -= np.rint(turns)
        angle = turns.astype(np.float32)
        angle *= 2 * np.pi
        design = np.empty((4 * count + 2, len(time)))
        design[:count] = np.cos(angle)
        design[count : 2 * count] = np.sin(angle)
        np.multiply(design[: 2 * count], time, out=design[2 * count : -2])
        design[-2], design[-1] = 1, time
        self._design = design
        self._inverse = np.linalg.inv(design @ design.T + _RIDGE * len(time) * np.eye(len(design)))

        variance = np.abs(np.diag(self._inverse)[:-2]).reshape(2, 2, count).max(axis=1)
        self.phasor_sigma, self.change_sigma = np.sqrt(variance)
        """Standard deviations for each sine, in white noise of rms 1."""

    def solve(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Instants × channels to amplitudes and drifts in cycles, both sines × channels."""
        cos, sin, cos_change, sin_change = np.split(self._weights(values)[:-2], 4)
        power = cos**2 + sin**2
        drift = (sin * cos_change - cos * sin_change) / (2 * np.pi * np.maximum(power, 1e-30))
        return np.sqrt(power), drift

    def search(self, values: np.ndarray, sine: int) -> tuple[float, float]:
        """The cycles and amplitude of the strongest sine near one that was not where it belongs."""
        from scipy.fft import fft, fftfreq, next_fast_len

        weights = self._weights(values)
        weights[sine : -2 : len(self._cycles)] = 0
        alone = values - weights @ self._design

        cycles = self._cycles[sine]
        halfway = np.abs(np.delete(self._cycles, sine) - cycles).min(initial=np.inf) / 2
        reach = min(max(_SEARCH_SHARE * cycles, 1), halfway, _SEARCH_CYCLES)
        # Mixed down to zero, the sine is slow enough to gather onto a coarse, regular grid.
        mixed = alone * np.exp(-2j * np.pi * cycles * self._time)
        cells = next_fast_len(int(4 * reach) + 64)
        cell = np.rint((self._time + 0.5) * cells).astype(int)
        grid = np.bincount(cell, mixed.real) + 1j * np.bincount(cell, mixed.imag)
        size = cells * _SEARCH_OVERSAMPLING
        shifts = fftfreq(size, 1 / cells)
        strength = np.abs(fft(grid.astype(np.complex64), size)) * (np.abs(shifts) <= reach)
        best = strength.argmax()
        return cycles + shifts[best], 2 * strength[best] / len(values)

    def _weights(self, values: np.ndarray) -> np.ndarray:
        weights = self._inverse @ (self._design @ values)
        # A second pass removes the rounding that nearly equal sines magnify.
        return weights + self._inverse @ (self._design @ (values - self._design.T @ weights))
