"""One point, from its scenario to its figures. This is all that a worker does."""

import contextlib
import math
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from nefil.errors import DeviceError, InputError, NefilError
from nefil.parameters import blamed, parse_table
from nefil.recording import Recording, concatenated
from nefil.scenario import Scenario, program_of
from nefil.session import Session
from nefil.sweep import converter, measures
from nefil.sweep.confusion import Trains
from nefil.sweep.custom import Custom, parse_options
from nefil.sweep.keys import CUSTOM, STAGES
from nefil.targets.base import RunMode
from nefil.targets.model import ModelTarget

if TYPE_CHECKING:
    from nefil.sweep.sorting import Sort

MAX_VALUES = 1 << 28
"""A point's recording is held whole, several times over."""
_SHORTEST_SORT_S = 1.0
DIGITS = 6
"""Figures are rounded, so that the last bits of a machine's arithmetic stay out of the table."""

Finding = dict[str, Any]
"""``figures``, ``confusion`` and ``scenario``, or else ``error``. JSON can hold it."""


@dataclass(frozen=True)
class Task:
    tables: Mapping[str, Any]
    """The scenario's."""
    stages: Mapping[str, Any]
    """The tables ``adc``, ``sorting`` and ``custom``, where the point has them."""
    folder: Path
    measures: tuple[str, ...]
    band_hz: tuple[float, float] | None
    customs: tuple[Custom, ...]
    recording_key: str
    """Equal for points that differ only in their stages."""
    version: str = field(default_factory=lambda: version("nefil"))

    def parsed(self) -> tuple[Scenario, dict[str, Any]]:
        scenario, stages = Scenario.from_tables(self.tables, self.folder), {}
        if scenario.link_channels:
            raise InputError("link_channels: a sweep measures every channel. Leave this key out.")
        if scenario.samples_in(scenario.seconds) * scenario.channels > MAX_VALUES:
            most_s = MAX_VALUES / scenario.channels / scenario.rate_hz
            raise InputError(f"seconds: a point is held in memory. Give {most_s:.3g} s or less.")
        for name, table in self.stages.items():
            with blamed(name):
                if name == CUSTOM:
                    stages[name] = parse_options(self.customs, table)
                else:
                    stages[name] = parse_table(STAGES[name], table)
        if "sorting" in stages:
            _must_be_sortable(scenario, stages["sorting"])
        return scenario, stages


def _must_be_sortable(scenario: Scenario, options: Mapping[str, Any]) -> None:
    band_hz = options["band"]
    if len(band_hz) != 2 or not band_hz[0] < band_hz[1] < scenario.rate_hz / 2:
        raise InputError(
            f"sorting: band: give a low and a high edge below {scenario.rate_hz / 2:g} Hz, "
            f"which is half of {scenario.chip}'s rate."
        )
    if scenario.seconds < _SHORTEST_SORT_S:
        raise InputError(f"seconds: sorting needs {_SHORTEST_SORT_S:g} s or more.")


class _Recorded:
    """What the chip gave, and whatever follows from that alone."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._sorts = scenario, dict[str, "Sort"]()
        with contextlib.closing(Session(scenario, ModelTarget(), RunMode(), False)) as session:
            samples = scenario.samples_in(scenario.seconds)
            self.recording = concatenated(list(session.blocks(samples, run_ahead=True)))
        self.flags = {
            "clipped_channels": len(session.clipping.rows()),
            "invalid_channels": len(session.invalid.rows()),
        }

    @cached_property
    def truth(self) -> Trains:
        return measures.true_trains(self.scenario, len(self.recording))

    def sort(self, options: Mapping[str, Any]) -> "Sort":
        from nefil.sweep.sorting import sort

        if repr(options) not in self._sorts:
            self._sorts[repr(options)] = sort(self.recording.microvolts, self.scenario, options)
        return self._sorts[repr(options)]


_latest: dict[str, _Recorded] = {}


def _recorded(task: Task, scenario: Scenario) -> _Recorded:
    """Neighbouring points that degrade or sort one recording share it, and its undegraded sort."""
    if not (found := _latest.get(task.recording_key)):
        _latest.clear()
        found = _Recorded(scenario)
        if task.stages:
            _latest[task.recording_key] = found
    return found


def _sorting(
    recorded: _Recorded, degraded_uv: np.ndarray | None, options: Mapping[str, Any]
) -> tuple[dict[str, float], dict[str, Any]]:
    from nefil.sweep.sorting import score, sort

    rate_hz, truth, clean = recorded.scenario.rate_hz, recorded.truth, recorded.sort(options)
    found = clean if degraded_uv is None else sort(degraded_uv, recorded.scenario, options)
    figures = {"background_uv": found.background_uv, "found_units": len(found.trains)}
    matrices = {}
    if truth:
        scores, matrices["truth"] = score(truth, found.trains, rate_hz)
        figures |= scores | {"true_units": len(truth)}
    if degraded_uv is not None and truth:
        figures["undegraded_accuracy"] = score(truth, clean.trains, rate_hz)[0]["accuracy"]
    if degraded_uv is not None and clean.trains:
        scores, matrices["undegraded"] = score(clean.trains, found.trains, rate_hz)
        figures["agreement"] = scores["accuracy"]
    return figures, matrices


def _as_recording(
    recording: Recording, samples_uv: np.ndarray, adc: Mapping[str, Any]
) -> Recording:
    step_uv = adc["full_scale"] * 1e6 / (1 << adc["bits"] - 1)
    steps = np.rint(samples_uv / step_uv).astype(np.int16 if adc["bits"] <= 16 else np.int32)
    return replace(recording, steps=steps, step_uv=step_uv)


def _measured(task: Task) -> Finding:
    scenario, stages = task.parsed()
    recorded, rate_hz, adc = _recorded(task, scenario), scenario.rate_hz, stages.get("adc")
    samples_uv, figures = recorded.recording.microvolts, dict[str, float](recorded.flags)
    if adc:
        samples_uv = converter.digitised(samples_uv, adc, scenario.seed)
        figures["enob_bits"] = converter.enob_bits(adc, scenario.seed)
    figures |= measures.levels(samples_uv)
    tones, matrices = measures.tones_of(scenario), dict[str, Any]()
    if "noise" in task.measures:
        band_hz = task.band_hz or program_of(scenario).chip.noise_band_hz
        with blamed("noise"):
            figures |= measures.noise(samples_uv, rate_hz, tones, band_hz)
    if "tone" in task.measures:
        with blamed("tone"):
            figures |= measures.tone(samples_uv, rate_hz, tones)
    if "sorting" in stages:
        scores, matrices = _sorting(recorded, samples_uv if adc else None, stages["sorting"])
        figures |= scores
    for custom in task.customs:
        # A copy, since the next point may get the same recording.
        own = replace(recorded.recording, steps=recorded.recording.steps.copy())
        own = _as_recording(own, samples_uv, adc) if adc else own
        figures |= custom.measure(own, scenario, lambda: recorded.truth, stages.get(CUSTOM, {}))
    return {
        "figures": {name: _rounded(value) for name, value in figures.items()},
        "confusion": matrices,
        "scenario": scenario.to_toml(),
    }


def _rounded(value: float) -> float | None:
    if not math.isfinite(value):
        return None
    return int(value) if value == int(value) else float(f"{value:.{DIGITS}g}")


def evaluate(task: Task) -> Finding:
    """Whatever goes wrong with the point is its finding. Only an unfit worker raises."""
    if task.version != version("nefil"):
        raise DeviceError(f"a worker has nefil {version('nefil')}, and this is {task.version}.")
    try:
        return _measured(task)
    except NefilError as error:
        return {"error": str(error)}
    except (Exception, SystemExit) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        where = f"{Path(place.filename).name}, line {place.lineno}"
        return {"error": f"{type(error).__name__}: {error} ({where})"}
