"""All of a scenario's units, as the gateware's tables hold them."""

import math
from dataclasses import dataclass

import numpy as np

from nefil.errors import InputError
from nefil.signals.program import Program
from nefil.signals.timing import packed_curve
from nefil.signals.waveforms import Waveform
from nefil_gateware.stimulus import spec

BURST_WAIT_S = 2e-3
"""Within a burst, the mean wait after the refractory period."""
_PEAK_STEP_V = spec.VOLTS_PER_STEP * (1 << spec.SPIKE_VOLTAGE_SHIFT)
MOST_PEAK_V = 3.9e-3
SIZE_SIGMA = math.sqrt((128**2 - 1) / 6) / (1 << 15)
"""The σ of a spike's size, as a share, for each step of its unit's ``spread``."""
_FAINTEST, _MOST_LEFT_OUT = 0.04, 0.5
"""Shares of a unit's peak: below the first it never shows, and above the second it always does."""
_FULL_WEIGHT = 1 << spec.TAP_UNITY_BITS
AGES_PER_TICK = 1 << spec.SPIKE_AGE_FRACTION_BITS


@dataclass(frozen=True, eq=False)
class Unit:
    place_um: np.ndarray
    """Two coordinates on the probe, and the height above it."""
    footprint: np.ndarray
    waveform: Waveform
    peak_v: float
    rate_hz: float
    refractory_s: float
    burst: float
    spread: float


class Population:
    """Signals add their units. After ``load``, the arrays say what the gateware will play."""

    weights: np.ndarray
    """Units × channels, as shares of each unit's peak."""
    shapes: np.ndarray
    """Units × knots, with a largest excursion of 1."""
    knots_s: np.ndarray
    peaks_v: np.ndarray
    spreads: np.ndarray
    """What one step of a spike's draw adds to its size, as a share."""

    def __init__(self) -> None:
        self.units: list[Unit] = []

    def load(self, program: Program) -> None:
        if len(self.units) > spec.MAX_UNITS:
            raise InputError(
                f"{len(self.units)} units are too many. A build holds {spec.MAX_UNITS} in all."
            )
        program.set("spikes_on", 1)
        program.set("spikes_units", len(self.units))
        self._load_taps(program)
        self._load_firing(program, self._load_shapes(program))

        peaks_v = self.column("peak_v")
        if peaks_v.max() > MOST_PEAK_V:
            raise InputError(
                f"unit {peaks_v.argmax()} would reach {peaks_v.max() * 1e3:.3g} mV, and "
                f"{MOST_PEAK_V * 1e3:g} mV is the most. Give less `amplitude` or `unit_spread`."
            )
        sizes = np.rint([peaks_v / _PEAK_STEP_V, self.column("spread") / SIZE_SIGMA])
        self._set(program, "size", spec.pack(spec.UNIT_SIZE, *sizes))
        self.peaks_v, self.spreads = sizes[0] * _PEAK_STEP_V, sizes[1] / (1 << 15)
        reached_v = (2 * peaks_v * (self.column("rate_hz") > 0)) @ self.weights
        program.reserve(range(program.channels), reached_v)
        program.unpredictable.update(np.flatnonzero(reached_v).tolist())

    def column(self, key: str) -> np.ndarray:
        return np.array([getattr(unit, key) for unit in self.units])

    def _set(self, program: Program, key: str, words: np.ndarray) -> None:
        program.table(f"spikes_{key}", spec.MAX_UNITS)[: len(words)] = words

    def _load_taps(self, program: Program) -> None:
        """Each channel takes the units that show on it most."""
        taps, footprints = spec.UNITS_PER_CHANNEL, self.column("footprint")
        footprints = np.pad(footprints * (footprints >= _FAINTEST), ((0, taps + 1), (0, 0)))
        ranked = np.argsort(-footprints, axis=0, kind="stable")[: taps + 1]
        shares = np.take_along_axis(footprints, ranked, axis=0)
        if shares[taps].max() > _MOST_LEFT_OUT:
            channel = shares[taps].argmax()
            raise InputError(
                f"{np.sum(footprints[:, channel] > _MOST_LEFT_OUT)} units lie close to channel "
                f"{channel}, and a channel can play {taps}. Give fewer `units`, more `channels` "
                "or less `reach`."
            )
        # Only a unit's nearest channel has it at full size, so that its largest is never in doubt.
        nearest = footprints.argmax(axis=1)[ranked] == np.arange(program.channels)
        weights = np.minimum(np.rint(shares * _FULL_WEIGHT), np.where(nearest, _FULL_WEIGHT, 124))
        halves = spec.pack(spec.TAP, ranked * (weights > 0), np.minimum(weights, _FULL_WEIGHT - 1))
        for number in range(taps // 2):
            words = halves[2 * number] | halves[2 * number + 1] << 16
            program.table(f"spikes_taps{number}")[: program.channels] = words
        played = np.zeros_like(footprints)
        np.put_along_axis(played, ranked[:taps], weights[:taps] / _FULL_WEIGHT, axis=0)
        self.weights = played[: len(self.units)]

    def _load_shapes(self, program: Program) -> np.ndarray:
        """Returns where each unit's waveform starts in the table."""
        waveforms = list(dict.fromkeys(unit.waveform for unit in self.units))
        points = min(spec.SPIKE_POINTS // len(waveforms), 1 << spec.SPIKE_POINT_BITS)
        length_s = max(each.duration_s for each in waveforms)
        needed = int(length_s * min(max(each.rate_hz for each in waveforms), 20e3))
        if points < needed:
            raise InputError(
                f"waveforms: {len(waveforms)} of {length_s * 1e3:.3g} ms need {needed} points "
                f"each. A build holds {1 << spec.SPIKE_POINT_BITS} each and {spec.SPIKE_POINTS} "
                "in all."
            )
        age_s = 1 / program.tick_rate_hz / AGES_PER_TICK
        step = math.ceil(points / length_s * age_s * (1 << spec.SPIKE_STEP_FRACTION_BITS))
        if step >> 17:
            raise InputError(f"the waveforms are too short for {program.chip.name}'s rate.")
        self.knots_s = np.arange(points + 1) * age_s * (1 << spec.SPIKE_STEP_FRACTION_BITS) / step
        shapes = np.array([each.at(self.knots_s) for each in waveforms])
        shapes /= np.abs(shapes).max(axis=1, keepdims=True)
        program.set("spikes_step", step)
        program.set("spikes_points", points)
        program.table("spikes_curve", spec.SPIKE_POINTS)[: len(shapes) * points] = packed_curve(
            shapes
        )
        chosen = np.array([waveforms.index(unit.waveform) for unit in self.units])
        self.shapes = shapes[chosen]
        return chosen * points

    def _load_firing(self, program: Program, first_points: np.ndarray) -> None:
        rate_hz = program.tick_rate_hz
        dead = np.ceil(self.column("refractory_s") * rate_hz - 1e-6)
        if dead.max() > (most := (1 << spec.UNIT_FORM["refractory"]) - 2):
            raise InputError(f"refractory: give at most {most / rate_hz:.3g} s.")
        bursts, burst_wait = np.rint(self.column("burst") * 256), max(BURST_WAIT_S * rate_hz, 5)

        def chances(rates_hz: np.ndarray, keys: str) -> np.ndarray:
            """The mean interval is the dead time, 7/8 of a tick, and one of the two waits."""
            spare = rate_hz / np.maximum(rates_hz, 1e-9) - dead - 7 / 8 - bursts / 256 * burst_wait
            wait = spare / (1 - bursts / 256)
            if wait.min() < 5:
                raise InputError(
                    f"unit {wait.argmin()} cannot fire at {rates_hz[wait.argmin()]:.3g} Hz with "
                    f"its refractory period and bursts. Give less {keys}."
                )
            return np.rint((1 << spec.SPIKE_CHANCE_BITS) / wait)

        rates_hz = self.column("rate_hz")
        gains = 1 + program.total("rate_gain")[self.weights.argmax(axis=1)]
        resting = chances(rates_hz, "`rate` or `unit_spread`")
        self._set(program, "rest", spec.pack(spec.UNIT_REST, resting, bursts))
        self._set(program, "trial", chances(rates_hz * gains, "`rate`, or `rate_gain` in trials"))
        self._set(program, "form", spec.pack(spec.UNIT_FORM, first_points, dead))
        program.set("spikes_burst_chance", round((1 << spec.SPIKE_CHANCE_BITS) / burst_wait))
