"""Impedance from the samples: a sine on the plating DAC, and the voltage that it raises."""

import math
from typing import NamedTuple

import numpy as np

from nefil.chip import Settings, Setup
from nefil.chips.sigma512 import analog, decode, sequence, theory
from nefil.chips.sigma512.settings import SETTINGS, by_module, frame_rate_hz, tick_rate_hz
from nefil.impedance import Impedance, Take
from nefil.parameters import blamed, parse_table
from nefil.units import format_channels
from nefil_gateware.chips.sigma512 import spec

CURRENTS_A = (0.12e-9, 1e-9, 8e-9, 64e-9)
"""Every channel is tried with the first, and then measured with the largest that suits it."""
_LEAST_CYCLES, _LEAST_S = 6, 0.016
_SETTLE_POLES = 8
_HEADROOM = 0.4
"""The share of a channel's free range that a chosen current may take."""
_RESET_SHARE = 0.2
"""Of the threshold: what a reset leaves beside the fitted sine, at least."""


class _Reading(NamedTuple):
    ohms: np.ndarray
    errors_ohm: np.ndarray
    clipped: np.ndarray
    free_v: np.ndarray
    """What the offset leaves of the range."""


def _fit(values: np.ndarray, times_s: np.ndarray, hertz: float) -> tuple[np.ndarray, np.ndarray]:
    """Each column's phasor, and what is left over. A parabola takes up offset and drift."""
    turns, along = math.tau * hertz * times_s, np.linspace(-1, 1, len(times_s))
    design = np.column_stack([np.cos(turns), -np.sin(turns), np.vander(along, 3)])
    weights = np.linalg.lstsq(design, values, rcond=None)[0]
    return weights[0] + 1j * weights[1], values - design @ weights


class _Meter:
    def __init__(self, setup: Setup, take: Take, hertz: float) -> None:
        self._settings, self._take, self._hertz = setup.settings, take, hertz
        self._chain = np.empty(setup.channels, complex)
        self._filters, self._range_v = np.empty((2, setup.channels))
        self.calibrated = np.empty(setup.channels, bool)
        modules = by_module(setup.settings, setup.channels)
        for span, own in modules:
            self._chain[span] = theory.response(own, setup.ideal, np.array([hertz]))[0]
            self._filters[span] = abs(self._chain[span]) / theory.gain_error(own, setup.ideal)
            self.calibrated[span] = calibrated = own["offset_calibration"]
            rail_v = analog.LINEAR_SHARE * spec.ADC_SPAN_V / 2
            self._range_v[span] = (0.95 * own["offset_threshold"] if calibrated else rail_v) / own[
                "gain"
            ]
        slowest_hz = analog.aaf_corner_hz(min(own["aaf"] for _, own in modules))
        settle_s = (
            decode.TAPS / frame_rate_hz(setup.settings) + _SETTLE_POLES / math.tau / slowest_hz
        )
        # Whole cycles of a cosine leave no charge on an electrode.
        self._settle_s = math.ceil(settle_s * hertz) / hertz
        self._seconds = self._settle_s + max(_LEAST_CYCLES, math.ceil(_LEAST_S * hertz)) / hertz

    def _change(self, current_a: float, channels: np.ndarray) -> Settings:
        return {
            "sequence": "sine",
            "sequence_seconds": self._seconds,
            "source": format_channels(channels.tolist()),
            "sink": "none",
            "plating_current": current_a,
            "sine_frequency": self._hertz,
        }

    def check(self, current_a: float, channels: np.ndarray) -> None:
        """Refuses what the DAC cannot play, before any time passes."""
        with blamed("settings"):
            sequence.shape(
                parse_table(SETTINGS, {**self._settings, **self._change(current_a, channels)})
            )

    def _current_phasor(self, settings: Settings, samples: range) -> complex:
        """Of the DAC's own codes, each held for a frame's two ticks."""
        frames = np.arange(samples.start * decode.DECIMATION, samples.stop * decode.DECIMATION)
        amperes = sequence.dac_codes(sequence.shape(settings), frames) * sequence.AMPERES_PER_CODE
        phasor, _ = _fit(amperes, frames / frame_rate_hz(settings), self._hertz)
        held = (1 + np.exp(-2j * np.pi * self._hertz / tick_rate_hz(settings))) / 2
        return complex(phasor * held)

    def measure(self, current_a: float, channels: np.ndarray) -> _Reading:
        change, rate_hz = self._change(current_a, channels), self._settings["sample_rate"]
        if change.items() <= self._settings.items():
            self._take({"sequence": "off"}, 1 / rate_hz)  # Only a change starts a sequence.
        recording, overdriven = self._take(change, self._seconds + 1 / rate_hz)
        self._take({key: self._settings[key] for key in change} | {"sequence": "off"}, 1 / rate_hz)

        samples = range(round(self._settle_s * rate_hz), round(self._seconds * rate_hz))
        volts = recording.steps[samples.start : samples.stop, channels] * (recording.step_uv * 1e-6)
        phasors_v, left_v = _fit(volts, np.array(samples) / rate_hz, self._hertz)
        errors_v = left_v.std(axis=0) * math.sqrt(2 / len(samples))

        range_v = self._range_v[channels]
        free_v = range_v - np.abs(volts.mean(axis=0))
        clipped = overdriven[channels] | (np.abs(volts).max(axis=0) > range_v)
        # The amplifier meets its rails before the filters, which hide that at high frequencies.
        clipped |= np.abs(phasors_v) / self._filters[channels] > free_v
        clipped |= self.calibrated[channels] & (np.abs(left_v).max(axis=0) > _RESET_SHARE * range_v)
        per_ohm = self._chain[channels] * self._current_phasor(
            {**self._settings, **change}, samples
        )
        return _Reading(phasors_v / per_ohm, errors_v / np.abs(per_ohm), clipped, free_v)

    def with_current(self, current_a: float, channels: np.ndarray) -> tuple[_Reading, np.ndarray]:
        self.check(current_a, channels)
        too_large = np.zeros(len(channels), bool)
        if self.calibrated[channels].any():
            # Resets in step with the sine would pass for a smaller sine, so its size is foretold.
            trial = self.measure(CURRENTS_A[0], channels)
            too_large = trial.clipped | (np.abs(trial.ohms * current_a) > 0.8 * trial.free_v)
        reading = self.measure(current_a, channels)
        reading.clipped[too_large & self.calibrated[channels]] = True
        return reading, np.full(len(channels), current_a)

    def ranging(self, channels: np.ndarray) -> tuple[_Reading, np.ndarray]:
        best, currents_a = (
            self.measure(CURRENTS_A[0], channels),
            np.full(len(channels), CURRENTS_A[0]),
        )
        most_a = _HEADROOM * best.free_v / (np.abs(best.ohms) + 3 * best.errors_ohm + 1)
        ranges = np.searchsorted(CURRENTS_A, most_a * ~best.clipped) - 1
        for number in np.unique(ranges[ranges > 0]):
            again = np.flatnonzero(ranges == number)
            better = self.measure(CURRENTS_A[number], channels[again])
            for old, new in zip(best, better, strict=True):
                old[again[~better.clipped]] = new[~better.clipped]
            currents_a[again[~better.clipped]] = CURRENTS_A[number]
        return best, currents_a


def measure_impedance(
    setup: Setup, take: Take, frequency_hz: float, current_a: float | None, channels: np.ndarray
) -> Impedance:
    meter = _Meter(setup, take, frequency_hz)
    (ohms, errors_ohm, clipped, _), currents_a = (
        meter.ranging(channels) if current_a is None else meter.with_current(current_a, channels)
    )
    ohms[clipped], errors_ohm[clipped] = complex(np.nan, np.nan), np.nan
    return Impedance(frequency_hz, channels, ohms, errors_ohm, currents_a, clipped)
