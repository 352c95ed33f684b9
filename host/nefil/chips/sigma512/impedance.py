"""Impedance from the samples: a sine on the plating DAC, and the voltage that it raises."""

import math

import numpy as np

from nefil.chip import Settings, Setup
from nefil.chips.sigma512 import analog, decode, sequence, theory
from nefil.chips.sigma512.settings import by_module, frame_rate_hz, tick_rate_hz
from nefil.impedance import Impedance, Take
from nefil.units import format_channels
from nefil_gateware.chips.sigma512 import spec

CURRENTS_A = (0.12e-9, 1e-9, 8e-9, 64e-9)
"""Every channel is tried with the first, and then measured with the largest that suits it."""
_LEAST_CYCLES, _LEAST_S = 6, 0.016
_SETTLE_POLES = 8
_HEADROOM = 0.4
"""The share of a channel's free range that a chosen current may take."""


def _fit(values: np.ndarray, times_s: np.ndarray, hertz: float) -> tuple[np.ndarray, np.ndarray]:
    """Each column's phasor and its standard error. A parabola takes up offset and drift."""
    turns, along = math.tau * hertz * times_s, np.linspace(-1, 1, len(times_s))
    design = np.column_stack([np.cos(turns), -np.sin(turns), np.vander(along, 3)])
    weights = np.linalg.lstsq(design, values, rcond=None)[0]
    error = (values - design @ weights).std(axis=0) * math.sqrt(2 / len(times_s))
    return weights[0] + 1j * weights[1], error


class _Meter:
    def __init__(self, setup: Setup, take: Take, hertz: float) -> None:
        self._settings, self._take, self._hertz = setup.settings, take, hertz
        # From the electrode to the samples, and from there to the amplifier's output.
        self._chain = np.empty(setup.channels, complex)
        self._lost_in_filters, self._range_v = np.empty((2, setup.channels))
        modules = by_module(setup.settings, setup.channels)
        for span, own in modules:
            self._chain[span] = theory.response(own, setup.ideal, np.array([hertz]))[0]
            self._lost_in_filters[span] = abs(self._chain[span]) / theory.gain_error(
                own, setup.ideal
            )
            rail_v = analog.LINEAR_SHARE * spec.ADC_SPAN_V / 2
            limit_v = 0.95 * own["offset_threshold"] if own["offset_calibration"] else rail_v
            self._range_v[span] = limit_v / own["gain"]
        slowest_hz = analog.aaf_corner_hz(min(own["aaf"] for _, own in modules))
        settle_s = (
            decode.TAPS / frame_rate_hz(setup.settings) + _SETTLE_POLES / math.tau / slowest_hz
        )
        self._settle_s = math.ceil(settle_s * hertz) / hertz
        self._window_s = max(_LEAST_CYCLES, math.ceil(_LEAST_S * hertz)) / hertz

    def _current_phasor(self, settings: Settings, samples: range) -> complex:
        """Of the DAC's own codes, each held for a frame's two ticks."""
        frames = np.arange(samples.start * decode.DECIMATION, samples.stop * decode.DECIMATION)
        amperes = sequence.dac_codes(sequence.shape(settings), frames) * sequence.AMPERES_PER_CODE
        phasor, _ = _fit(amperes, frames / frame_rate_hz(settings), self._hertz)
        return complex(
            phasor * (1 + np.exp(-2j * np.pi * self._hertz / tick_rate_hz(settings))) / 2
        )

    def measure(self, current_a: float, channels: np.ndarray) -> tuple[np.ndarray, ...]:
        """The impedances, their errors, which clipped, and the volts left beside the offset."""
        # Whole cycles of a cosine leave no charge on an electrode.
        seconds = self._settle_s + self._window_s
        change = {
            "sequence": "sine",
            "sequence_seconds": seconds,
            "source": format_channels(channels.tolist()),
            "sink": "none",
            "plating_current": current_a,
            "sine_frequency": self._hertz,
        }
        sample_s = 1 / self._settings["sample_rate"]
        if change.items() <= self._settings.items():
            self._take({"sequence": "off"}, sample_s)  # Only a change starts a sequence.
        recording, overdriven = self._take(change, seconds + sample_s)
        self._take({key: self._settings[key] for key in change} | {"sequence": "off"}, sample_s)
        samples = range(
            round(self._settle_s * recording.rate_hz), round(seconds * recording.rate_hz)
        )
        volts = recording.steps[samples.start : samples.stop, channels] * (recording.step_uv * 1e-6)
        phasors_v, errors_v = _fit(volts, np.array(samples) / recording.rate_hz, self._hertz)

        # The amplifier meets its rails before the filters, which hide that at high frequencies.
        peaks_v = np.abs(phasors_v) / self._lost_in_filters[channels]
        free_v = self._range_v[channels] - np.abs(volts.mean(axis=0))
        clipped = overdriven[channels] | (peaks_v > free_v)
        clipped |= np.abs(volts).max(axis=0) > self._range_v[channels]
        per_ohm = self._chain[channels] * self._current_phasor(
            {**self._settings, **change}, samples
        )
        return phasors_v / per_ohm, errors_v / np.abs(per_ohm), clipped, free_v


def measure_impedance(
    setup: Setup, take: Take, frequency_hz: float, current_a: float | None, channels: np.ndarray
) -> Impedance:
    meter = _Meter(setup, take, frequency_hz)
    currents_a = np.full(len(channels), CURRENTS_A[0] if current_a is None else current_a)
    ohms, errors_ohm, clipped, free_v = meter.measure(currents_a[0], channels)
    if current_a is None:
        most_a = _HEADROOM * free_v / (np.abs(ohms) + 3 * errors_ohm + 1) * ~clipped
        ranges = np.searchsorted(CURRENTS_A, most_a) - 1
        for number in np.unique(ranges[ranges > 0]):
            again = np.flatnonzero(ranges == number)
            better, errors, spoilt, _ = meter.measure(CURRENTS_A[number], channels[again])
            kept = again[~spoilt]
            ohms[kept], errors_ohm[kept] = better[~spoilt], errors[~spoilt]
            currents_a[kept] = CURRENTS_A[number]
    ohms[clipped], errors_ohm[clipped] = complex(np.nan, np.nan), np.nan
    return Impedance(frequency_hz, channels, ohms, errors_ohm, currents_a, clipped)
