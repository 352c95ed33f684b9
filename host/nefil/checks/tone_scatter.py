"""How much the expected noise and distortion move the reading of a tone."""

import numpy as np

from nefil.checks import tolerances
from nefil.checks.expectation import Expectation
from nefil.checks.summary import Summary

_GRID_POINTS = 160
_MARGIN = 1.1
"""Covers treating coloured noise as white near each tone."""


class ToneScatter:
    def __init__(self, summary: Summary, expectation: Expectation, span_s: float) -> None:
        self._nyquist_hz = summary.rate_hz / 2
        self._span_s, self._nonlinearity = span_s, expectation.nonlinearity
        self._kept_share = 1 / summary.snapshots.slot_samples
        self._grid_hz = np.geomspace(0.5 / span_s, self._nyquist_hz, _GRID_POINTS)
        widths_hz = np.gradient(self._grid_hz)
        random = np.broadcast_to(
            expectation.noise_psd(self._grid_hz), (_GRID_POINTS, summary.channels)
        )
        quantisation = expectation.quantisation_psd(self._grid_hz).reshape(_GRID_POINTS, -1)
        rounding = summary.step_uv**2 / 12 / self._nyquist_hz
        self._density = random + tolerances.QUANTISATION * quantisation + rounding
        self._power = widths_hz @ self._density

        # Without noise to dither it, rounding repeats with the tone and does not average out.
        dither = (widths_hz @ random) / expectation.step_uv**2
        self._rounding_uv = 0.7 * expectation.step_uv * np.exp(-2 * np.pi**2 * dither)

    def spur_uv(self, channel: int, amplitudes_uv: np.ndarray) -> float:
        """The most that rounding, and the distortion of a channel's tones, can add to one tone."""
        share = np.sqrt(tolerances.DISTORTION) + self._nonlinearity(float(np.sum(amplitudes_uv)))
        distortion_uv = share * np.sqrt(np.sum(amplitudes_uv**2))
        return float(self._rounding_uv[channel] + distortion_uv)

    def noise_uv(self, channel: int, frequencies_hz: np.ndarray) -> np.ndarray:
        """For each of a channel's tones, the rms of the white noise that would move it as much."""
        # Noise that rises towards DC leaks in from just below the tone.
        below_hz = np.maximum(frequencies_hz - 1 / self._span_s, frequencies_hz / 2)
        nearby = np.interp([frequencies_hz, below_hz], self._grid_hz, self._density[:, channel])
        # Keeping only some instants spreads that share of all the noise evenly over the spectrum.
        power = (
            self._kept_share * nearby.max(axis=0) * self._nyquist_hz
            + (1 - self._kept_share) * self._power[channel]
        )
        return _MARGIN * np.sqrt(power)
