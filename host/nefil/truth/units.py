"""The units of a run, and how the chip's chain should show them."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from nefil.signals.population import Population
from nefil.timeline import Stage
from nefil.truth.table import Table

_POINTS_A_SAMPLE = 16
_COARSEST_S = 4e-6


@dataclass(frozen=True, eq=False)
class Shape:
    """A waveform against the time since its onset, with a largest excursion of 1."""

    times_s: np.ndarray
    values: np.ndarray
    trough_s: float

    def at(self, times_s: np.ndarray) -> np.ndarray:
        return np.interp(times_s, self.times_s, self.values, left=0, right=0)


@dataclass(frozen=True, eq=False)
class TrueUnit:
    """One unit in one stage of a run."""

    number: int
    channel: int
    """Where it is largest."""
    peak_uv: float
    """On that channel, at the electrode. Zero if it shows on none."""
    spread: float
    """What one step of a spike's draw adds to its size, as a share."""
    shape: Shape
    seen: Shape
    """After the chain, on the same scale."""
    gain: float
    skew_s: float
    """How much larger, and how much later, than ``seen`` its channel shows it."""


def _shapes(stage: Stage, knots_s: np.ndarray, rows: np.ndarray) -> list[tuple[Shape, Shape]]:
    """Each row before and after the chain. A mainly positive one has its peak for a trough."""
    chip, scenario = stage.program.chip, stage.scenario
    step_s = min(1 / chip.rate_hz / _POINTS_A_SAMPLE, _COARSEST_S)
    span_s = 4 * (knots_s[-1] + abs(chip.delay_s(scenario.settings))) + 32 / chip.rate_hz
    count = 1 << math.ceil(math.log2(span_s / step_s))
    times_s, hertz = (np.arange(count) - count // 4) * step_s, np.fft.rfftfreq(count, step_s)
    played_hz = np.maximum(hertz[hertz < stage.program.tick_rate_hz / 2], 1e-6)
    response = chip.response(scenario.settings, scenario.ideal, played_hz)
    pairs = []
    for row in rows:
        top = np.abs(row).argmax()
        shape = Shape(knots_s, row, knots_s[top])
        seen = np.fft.irfft(np.fft.rfft(shape.at(times_s))[: len(response)] * response, count)
        pairs.append((shape, Shape(times_s, seen, times_s[np.argmax(seen * row[top])])))
    return pairs


class Catalogue:
    """Numbers the units. One that a change moves or reshapes gets a new number."""

    def __init__(self) -> None:
        self._numbers: dict[bytes, int] = {}
        self._rows: list[tuple[object, ...]] = []
        self._footprints: list[np.ndarray] = []
        self.units: list[TrueUnit] = []
        """Each as it first appeared."""

    def units_of(self, stage: Stage) -> list[TrueUnit]:
        """In the gateware's order."""
        program, population = stage.program, stage.program.population
        if not population:
            return []
        rows, chosen = np.unique(population.shapes, axis=0, return_inverse=True)
        shapes = _shapes(stage, population.knots_s, rows)
        footprints = population.weights * (~program.electrodes.cut if program.electrodes else 1)
        gains = np.abs(program.chip.channel_gains(stage.scenario.settings))
        skews_s = program.chip.channel_delays_s(stage.scenario.settings)
        units = []
        for index, (unit, footprint) in enumerate(zip(population.units, footprints, strict=True)):
            identity = np.r_[unit.place_um, population.shapes[index], footprint].tobytes()
            channel = int(np.argmax(footprint * gains))
            units.append(
                TrueUnit(
                    self._numbers.setdefault(identity, len(self._numbers)),
                    channel,
                    population.peaks_v[index] * footprint[channel] * 1e6,
                    population.spreads[index],
                    *shapes[chosen.flat[index]],
                    gains[channel],
                    skews_s[channel],
                )
            )
            if len(self._numbers) > len(self.units):
                self._enter(units[-1], population, index, footprint, stage.sample)
        return units

    def _enter(
        self, unit: TrueUnit, population: Population, index: int, footprint: np.ndarray, sample: int
    ) -> None:
        given = population.units[index]
        figures = np.round([*given.place_um, unit.peak_uv, given.rate_hz], 4)
        channel = unit.channel if unit.peak_uv else ""
        self.units.append(unit)
        self._rows.append((unit.number, channel, *figures, unit.shape.trough_s, max(sample, 0)))
        self._footprints.append((footprint / (footprint[unit.channel] or 1)).astype(np.float32))

    def write(self, folder: Path, rate_hz: float) -> None:
        columns = "unit channel x_um y_um z_um amplitude_uv rate_hz trough_s first_sample"
        (folder / "units.csv").unlink(missing_ok=True)
        Table(folder / "units.csv", columns).add(self._rows)
        if self.units:
            length_s = max(unit.shape.times_s[-1] for unit in self.units)
            times_s = np.arange(math.ceil(length_s * rate_hz) + 1) / rate_hz
            waveforms_uv = [unit.peak_uv * unit.shape.at(times_s) for unit in self.units]
            np.save(folder / "waveforms.npy", np.array(waveforms_uv, np.float32))
            np.save(folder / "footprints.npy", np.array(self._footprints))
