"""Writes the truth in step with the recording, in memory that does not grow with its length."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from nefil.faults.truth import write_faults
from nefil.scenario import Scenario
from nefil.signals.probe import copy_probe, wire_only, write_probe
from nefil.targets.model import model_is_available
from nefil.timeline import Stage, stages_of
from nefil.truth.ahead import StageTables, write_channels, write_signals
from nefil.truth.events import Schedule
from nefil.truth.rows import SPIKE, Occurrence, Stretch
from nefil.truth.table import Table
from nefil.truth.units import Catalogue

if TYPE_CHECKING:
    from nefil.truth.spikes import SpikeTrain


class TruthWriter:
    """Making one writes all that is known ahead. ``advance`` adds the spikes and the events."""

    def __init__(self, folder: Path, scenario: Scenario) -> None:
        folder.mkdir()
        self.folder = folder
        """Set it anew if the folder is moved."""
        self._rate_hz = scenario.rate_hz
        self._catalogue, self._schedule, self._tables = Catalogue(), Schedule(), StageTables(folder)
        for stage in stages_of(scenario):
            if stage.sample <= 0:
                at_zero = stage
            self._enter(stage)
        write_signals(folder, at_zero)
        write_channels(folder, at_zero.program)
        if scenario.probe:
            copy_probe(Path(scenario.probe), folder / "probe.json")
        else:
            write_probe(folder / "probe.json", at_zero.program.positions_um)
        if scenario.saved_channels:
            wire_only(folder / "probe.json", scenario.saved_channels)
        self._catalogue.write(folder, self._rate_hz)
        self.units = self._catalogue.units
        electrodes = at_zero.program.electrodes
        self.warnings = electrodes.warnings() if electrodes else []
        self.warnings += write_faults(folder, scenario)
        self._reached = 0
        self._start_events()
        self._train: SpikeTrain | None = None
        self._spikes = Table(folder / "spikes.csv", " ".join(SPIKE.names or ()))
        self._start_spikes(scenario)

    def _enter(self, stage: Stage) -> None:
        self._stage = stage
        self._catalogue.units_of(stage)
        self._schedule.add(stage)
        self._tables.add(stage)

    def _start_events(self) -> None:
        path = self.folder / "events.csv"
        self._events = Table(path.with_suffix(".new"), "kind signal sample time_s duration_s")
        self._occurrences = self._schedule.occurrences()
        self._coming = next(self._occurrences, None)
        self._edges: list[tuple[int, bool]] = []
        self._advance_events(self._reached)
        self._events.path = self._events.path.replace(path)

    def _start_spikes(self, scenario: Scenario) -> None:
        if self.units and not model_is_available():
            (self.folder / "spikes.csv").unlink(missing_ok=True)
            self.warnings.append(
                "Numba is not installed, so truth/spikes.csv is missing. Running this run's "
                "scenario.toml with --target model on another machine writes it."
            )
        elif self.units:
            from nefil.truth.spikes import SpikeTrain  # It imports Numba.

            self._train = SpikeTrain(scenario, self._catalogue)
            self._train.until(self._reached)  # Compiling later would stall a paced stream.

    def change(self, history: Scenario, now: Scenario, sample: int) -> None:
        """``history`` has one more change, its last within the run: to ``now``, at ``sample``."""
        self._tables.move(self.folder)
        known = len(self.units)
        self._enter(self._stage.followed_by(now, sample))
        if len(self.units) > known:
            self._catalogue.write(self.folder, self._rate_hz)
        self._start_events()  # The change may cut short one that is under way.
        if self._train:
            self._train.add(self._stage)
        else:
            self._start_spikes(history)

    def advance(self, sample: int) -> Stretch:
        """Adds what lies before ``sample``."""
        spikes = self._train.until(sample) if self._train else np.zeros(0, SPIKE)
        if len(spikes):
            self._add(
                self._spikes,
                (
                    (*whole, f"{time_s:z.8f}", f"{size_uv:.2f}")
                    for *whole, time_s, size_uv in spikes.tolist()
                ),
            )
        self._reached = sample
        return Stretch(spikes, self._advance_events(sample))

    def _advance_events(self, sample: int) -> list[tuple[int, bool]]:
        if started := list(self._started(sample)):
            self._add(
                self._events,
                (
                    (
                        kind,
                        signal,
                        self._sample(start_s),
                        round(start_s, 9),
                        round(end_s - start_s, 9),
                    )
                    for start_s, end_s, kind, signal in started
                ),
            )
        for trial in (each for each in started if each.kind == "trials"):
            self._edges += [(self._sample(trial.start_s), True), (self._sample(trial.end_s), False)]
        edges = [edge for edge in self._edges if edge[0] < sample]
        del self._edges[: len(edges)]
        return edges

    def _add(self, table: Table, rows: Iterable[Sequence[object]]) -> None:
        table.path = self.folder / table.path.name
        table.add(rows)

    def _sample(self, time_s: float) -> int:
        return round(time_s * self._rate_hz)

    def _started(self, sample: int) -> Iterator[Occurrence]:
        while self._coming and self._sample(self._coming.start_s) < sample:
            yield self._coming
            self._coming = next(self._occurrences, None)
