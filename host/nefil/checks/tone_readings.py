"""Measures every expected tone, and works out how far each reading may stray."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from nefil.checks import tolerances
from nefil.checks.expectation import Expectation, ExpectedTone
from nefil.checks.summary import Summary
from nefil.checks.tone_fit import ToneFit
from nefil.checks.tone_scatter import ToneScatter
from nefil.measure.spectrum import alias_hz

_MIN_CYCLES = 2.0
_MIN_CYCLES_APART = 2.5
_MIN_INSTANTS_A_TONE = 16
_LOCKED_CYCLES = 0.02
"""A drift this small costs under 0.1% of the amplitude."""
_MAX_LOST_TONES = 256
"""Searching is slow, and once this many tones are wrong the verdict is certain."""
_CHUNK_VALUES = 1 << 19
_TOO_SHORT = "run too short"


@dataclass(frozen=True)
class Reading:
    """`tone` is as it should appear, below half the sample rate."""

    tone: ExpectedTone
    amplitude_uv: float
    amplitude_tolerance_uv: float
    frequency_hz: float
    frequency_tolerance_hz: float

    @property
    def found(self) -> bool:
        """Whether there is enough of the tone for its frequency to mean something."""
        return self.amplitude_uv > self.tone.amplitude_uv / 2

    @property
    def amplitude_error(self) -> float:
        """In tolerances."""
        return abs(self.amplitude_uv - self.tone.amplitude_uv) / self.amplitude_tolerance_uv

    @property
    def frequency_error(self) -> float:
        """In tolerances."""
        return abs(self.frequency_hz - self.tone.frequency_hz) / self.frequency_tolerance_hz


def read_tones(
    summary: Summary, expectation: Expectation, excluded: Mapping[int, str]
) -> tuple[list[Reading], dict[str, list[ExpectedTone]]]:
    """The readings, and by reason the tones that have none."""
    left_out: dict[str, list[ExpectedTone]] = defaultdict(list)
    by_channel: dict[int, list[ExpectedTone]] = defaultdict(list)
    for tone in expectation.tones:
        if tone.frequency_hz > summary.rate_hz / 2:
            folded_hz = float(alias_hz(tone.frequency_hz, summary.rate_hz))
            tone = ExpectedTone(tone.channel, folded_hz, tone.amplitude_uv)
        by_channel[tone.channel].append(tone)

    # Channels with the same frequencies share the costly part of the fit.
    groups: dict[tuple[float, ...], list[list[ExpectedTone]]] = defaultdict(list)
    instants = len(summary.snapshots.instants)
    for channel, tones in sorted(by_channel.items()):
        tones.sort(key=lambda tone: tone.frequency_hz)
        if channel in excluded:
            left_out[excluded[channel]] += tones
        elif instants < _MIN_INSTANTS_A_TONE * len(tones):
            left_out[_TOO_SHORT] += tones
        else:
            groups[tuple(tone.frequency_hz for tone in tones)].append(tones)

    readings: list[Reading] = []
    if groups:
        reader = _Reader(summary, expectation, left_out)
        for frequencies_hz, group in groups.items():
            readings += reader.read_group(np.array(frequencies_hz), group)
    return readings, dict(left_out)


class _Reader:
    def __init__(
        self, summary: Summary, expectation: Expectation, left_out: dict[str, list[ExpectedTone]]
    ) -> None:
        instants = summary.snapshots.instants
        span = instants[-1] - instants[0]
        self._summary = summary
        self._left_out = left_out
        self._span_s = span / summary.rate_hz
        self._time = (instants - instants[0]) / span - 0.5
        self._scatter = ToneScatter(summary, expectation, self._span_s)
        self._lost_tones = 0

    def read_group(
        self, frequencies_hz: np.ndarray, group: Sequence[list[ExpectedTone]]
    ) -> Iterator[Reading]:
        fit = ToneFit(self._time, frequencies_hz * self._span_s)
        obstacles = self._obstacles(frequencies_hz)
        chunk = max(_CHUNK_VALUES // len(self._time), 1)
        for first in range(0, len(group), chunk):
            members = group[first : first + chunk]
            channels = np.array([tones[0].channel for tones in members])
            values_uv = self._summary.snapshots.values(channels) * self._summary.step_uv
            amplitudes_uv, drifts = fit.solve(values_uv)
            for k, tones in enumerate(members):
                yield from self._read_channel(
                    tones, obstacles, fit, values_uv[:, k], amplitudes_uv[:, k], drifts[:, k]
                )

    def _obstacles(self, frequencies_hz: np.ndarray) -> np.ndarray:
        """For each of a channel's ascending frequencies, why it cannot be judged, or ""."""
        cycles = frequencies_hz * self._span_s
        apart = np.diff(cycles, prepend=-np.inf, append=np.inf)
        from_image = self._summary.rate_hz * self._span_s - 2 * cycles
        return np.select(
            [
                cycles < _MIN_CYCLES,
                np.minimum(apart[:-1], apart[1:]) < _MIN_CYCLES_APART,
                from_image < _MIN_CYCLES_APART,
            ],
            [_TOO_SHORT, "too close to another tone", "too close to half the sample rate"],
            "",
        )

    def _read_channel(
        self,
        tones: list[ExpectedTone],
        obstacles: np.ndarray,
        fit: ToneFit,
        values_uv: np.ndarray,
        amplitudes_uv: np.ndarray,
        drifts: np.ndarray,
    ) -> list[Reading]:
        channel = tones[0].channel
        expected_hz = np.array([tone.frequency_hz for tone in tones])
        expected_uv = np.array([tone.amplitude_uv for tone in tones])
        chance_uv = (
            tolerances.SIGMAS * self._scatter.noise_uv(channel, expected_hz)
            + self._scatter.spur_uv(channel, expected_uv) / fit.phasor_sigma.min()
        )
        amplitude_tolerance_uv = tolerances.AMPLITUDE * expected_uv + chance_uv * fit.phasor_sigma
        chance_cycles = chance_uv * fit.change_sigma / (2 * np.pi * np.maximum(expected_uv, 1e-30))
        # Any wider, and a missing tone could pass.
        buried = amplitude_tolerance_uv > expected_uv / 2
        obstacles = np.where((obstacles == "") & buried, "under the noise", obstacles)

        cycles = expected_hz * self._span_s
        adrift = np.abs(drifts) > _LOCKED_CYCLES + chance_cycles
        astray = (obstacles == "") & (adrift | (amplitudes_uv < expected_uv / 2))
        if astray.any() and self._lost_tones >= _MAX_LOST_TONES:
            obstacles = np.where(astray, "too many other tones are wrong", obstacles)
        elif astray.any():
            for sine in np.flatnonzero(astray).tolist():
                found_cycles, found_uv = fit.search(values_uv, sine)
                if found_uv > expected_uv[sine] / 2:
                    cycles[sine] = found_cycles
                else:
                    astray[sine] = False
                    self._lost_tones += 1
            for _ in range(2):
                cycles += astray * ToneFit(self._time, cycles).solve(values_uv)[1].clip(-0.2, 0.2)
            amplitudes_uv, drifts = ToneFit(self._time, cycles).solve(values_uv)

        measured_hz = (cycles + drifts) / self._span_s
        frequency_tolerance_hz = tolerances.FREQUENCY * expected_hz + chance_cycles / self._span_s
        wrong = np.abs(measured_hz - expected_hz) > frequency_tolerance_hz
        self._lost_tones += int(np.sum(astray & wrong))

        rows = np.column_stack(
            [amplitudes_uv, amplitude_tolerance_uv, measured_hz, frequency_tolerance_hz]
        )
        readings = []
        for tone, obstacle, row in zip(tones, obstacles.tolist(), rows.tolist(), strict=True):
            if obstacle:
                self._left_out[obstacle].append(tone)
            else:
                readings.append(Reading(tone, *row))
        return readings
