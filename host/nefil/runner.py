"""The main job: emulate, stream, check, record, report."""

import contextlib
import os
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import version
from itertools import accumulate
from operator import or_
from pathlib import Path
from typing import Any

import numpy as np

from nefil import run_folder
from nefil.checks import Check, Summary, physical_checks, unjudged
from nefil.checks.prediction import predict
from nefil.errors import DeviceError, NefilError
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.formats.stream_info import StreamInfo
from nefil.overrides import scenario_from
from nefil.progress import Progress
from nefil.recording import Gap, Recording, joined, restated
from nefil.report import write_report
from nefil.report.extras import Extras
from nefil.run_folder import RunFolder
from nefil.scenario import Scenario, program_of
from nefil.session import Session
from nefil.targets.base import RunMode, Target
from nefil.targets.choose import open_target
from nefil.timeline import changes_within
from nefil.truth import TruthWriter
from nefil.units import format_channels

FORMAT = 1
_SAVE_EVERY_S = 0.5
_TRIAL_LINE = 0


@dataclass
class Result:
    """What ``result.json`` holds. ``result["passed"]`` works as well as ``result.passed``."""

    format: int
    version: str
    chip: str
    target: str
    build_id: str | None
    channels: int
    rate_hz: float
    seconds: float
    seed: int
    ideal: bool
    paced: bool
    delay_s: float
    """How late the recording shows what was at the electrode, at low frequencies."""
    folder: str
    report: str | None = None
    samples: int = 0
    complete: bool = False
    passed: bool = False
    checks: list[Check] = field(default_factory=list)
    first_difference: dict[str, int] | None = None
    gaps: list[Gap] = field(default_factory=list)
    clipping: list[dict[str, int]] = field(default_factory=list)
    invalid: list[dict[str, int]] = field(default_factory=list)
    """Where the chip was busy with something other than its input, such as an offset search."""
    counters: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    realtime_factor: float = 0.0

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"gaps": [gap._asdict() for gap in self.gaps]}

    def __getitem__(self, key: str) -> Any:
        return self.to_dict()[key]


class _Run:
    def __init__(self, session: Session, folder: RunFolder, result: Result, check: bool) -> None:
        self._session, self._folder, self._result, self._check = session, folder, result, check
        self._scenario = scenario = session.scenario
        self._samples = scenario.samples_in(scenario.seconds)
        self._changes = changes_within(scenario)
        settings = accumulate(
            (c["settings"] for c in self._changes), or_, initial={**scenario.settings}
        )
        steps_uv = [session.chip.step_uv(each) for each in settings]
        self._step_uv = max(steps_uv)
        if min(steps_uv) < self._step_uv:
            result.warnings.append(
                f"The step changes during the run. The recording has the coarsest throughout, "
                f"{self._step_uv:.3g} µV, so that its microvolts stay true."
            )
        self._expectation = predict(scenario)
        tones = self._expectation.tones if check else ()
        self._summary = Summary(
            scenario.channels, scenario.rate_hz, self._samples, self._step_uv, tones
        )
        self._extras = Extras(self._summary, session.streams)

    def record(self, advance: Callable[[float], object]) -> None:
        result, scenario = self._result, self._scenario
        self._folder.begin(result.to_dict())
        truth = TruthWriter(self._folder.path / run_folder.TRUTH, scenario)
        result.warnings += truth.warnings
        changes = [change["sample"] for change in self._changes]
        self._extras = Extras(self._summary, self._session.streams, truth.units, changes)
        rate_hz, channels = scenario.rate_hz, range(scenario.channels)
        streams = [StreamInfo("signal", rate_hz, channels, self._step_uv)] + [
            StreamInfo(name, rate_hz, channels, kind.step, kind.unit, kind.doc)
            for name, kind in self._session.streams.items()
        ]
        with OpenEphysWriter(self._folder.path / run_folder.RECORDING, streams) as writer:
            began_s = saved_s = time.monotonic()
            settling = -self._session.sample
            for block in self._session.blocks(self._samples, run_ahead=True):
                result.gaps[-1:] = joined([*result.gaps[-1:], *block.gaps])
                if block.gaps or time.monotonic() - saved_s > _SAVE_EVERY_S:
                    # A gap is on disk before its filled samples are, whenever the process dies.
                    self._folder.write_result(result.to_dict())
                    saved_s = time.monotonic()
                self._keep(block, writer, truth)
                emulated_s = (settling + result.samples) / result.rate_hz
                result.realtime_factor = emulated_s / (time.monotonic() - began_s)
                advance(len(block) / result.rate_hz)
        device_checks, result.counters = self._session.device_checks()
        result.checks = device_checks if self._check else []
        result.complete = True

    def _keep(self, block: Recording, writer: OpenEphysWriter, truth: TruthWriter) -> None:
        steps, valid = restated(block, self._step_uv), _valid(block)
        stretch = truth.advance(block.first_sample + len(block))
        writer.append("signal", steps)
        self._result.samples += len(block)
        for name, stream in block.streams.items():
            writer.append(name, stream.steps)
        for sample, rising in stretch.edges:
            writer.mark(_TRIAL_LINE, sample, rising)
        self._summary.add(block.first_sample, steps, valid)
        self._extras.add(block, valid, stretch)

    def conclude(self) -> None:
        result, session = self._result, self._session
        result.clipping = session.clipping.rows()
        clipped = frozenset(row["channel"] for row in result.clipping)
        if clipped:
            first = min(row["first_sample"] for row in result.clipping)
            result.warnings.append(
                f"The chip clipped on channels {format_channels(sorted(clipped))}, "
                f"first at sample {first}."
            )
        result.invalid = session.invalid.rows()
        if busy := frozenset(row["channel"] for row in result.invalid):
            first = min(row["first_sample"] for row in result.invalid)
            result.warnings.append(
                f"The chip marked samples of channels {format_channels(sorted(busy))} as invalid, "
                f"first at sample {first}."
            )
            unsteady = self._expectation.unsteady | busy
            self._expectation = replace(self._expectation, unsteady=unsteady)
        if session.comparison:
            result.first_difference = session.comparison.first_difference
            result.checks = result.checks or [session.comparison.check()]
        elif self._check and not session.target.is_model:
            result.warnings.append(
                "Numba is not installed, so no word was compared with the model."
            )
        if self._check:
            result.checks += physical_checks(self._summary, self._expectation, clipped)
            result.warnings += unjudged(self._summary, self._expectation, clipped)
        result.checks.append(_continuity(result))
        result.passed = result.complete and all(check.passed for check in result.checks)

        report = self._folder.path / run_folder.REPORT
        self._folder.write_result(result.to_dict())
        write_report(
            report,
            result=result.to_dict(),
            scenario_toml=self._scenario.to_toml(),
            summary=self._summary,
            expectation=self._expectation,
            positions_um=program_of(self._scenario).positions_um,
            extras=self._extras,
        )
        result.report = str(report)
        self._folder.write_result(result.to_dict())


def _valid(block: Recording) -> np.ndarray | None:
    if not block.gaps:
        return None
    valid = np.ones(len(block), bool)
    for first_sample, count in block.gaps:
        valid[first_sample - block.first_sample :][:count] = False
    return valid


def _continuity(result: Result) -> Check:
    lost = sum(gap.count for gap in result.gaps)
    if not lost:
        return Check("continuity", True, f"{result.samples:,} samples a channel, none lost")
    return Check(
        "continuity",
        False,
        f"{lost:,} of {result.samples:,} samples lost in {len(result.gaps)} gaps, "
        f"the first at sample {result.gaps[0].first_sample}",
    )


def run_on(
    scenario: Scenario,
    target_name: str,
    target: Target,
    folder: RunFolder,
    mode: RunMode,
    check: bool,
    progress: Progress,
) -> Result:
    """Whatever ends the run early, what was recorded is kept and described before it is raised."""
    with contextlib.closing(Session(scenario, target, mode, check)) as session:
        result = Result(
            format=FORMAT,
            version=version("nefil"),
            chip=scenario.chip,
            target=target_name,
            build_id=target.build_id,
            channels=scenario.channels,
            rate_hz=scenario.rate_hz,
            seconds=scenario.seconds,
            seed=scenario.seed,
            ideal=scenario.ideal,
            paced=mode.paced,
            delay_s=session.chip.delay_s(scenario.settings),
            folder=str(folder.path),
            warnings=session.chip.warnings(program_of(scenario), scenario.settings),
        )
        job = _Run(session, folder, result, check)
        try:
            with progress.bar(f"running on {target_name}", scenario.seconds) as advance:
                job.record(advance)
            job.conclude()
        except (NefilError, OSError, KeyboardInterrupt) as error:
            if not result.complete:
                result.warnings.append(
                    f"The run ended early: {str(error) or 'it was interrupted.'}"
                )
                with contextlib.suppress(OSError):
                    job.conclude()
            if isinstance(error, OSError):
                raise DeviceError(f"cannot write to {folder.path}: {error}") from error
            raise
    return result


def run(
    scenario: Scenario | str | os.PathLike[str],
    target: str = "sim",
    out: str | os.PathLike[str] | None = None,
    *,
    force: bool = False,
    paced: bool = False,
    check: bool = True,
    triggered: bool = False,
    progress: bool = False,
) -> Result:
    """Runs a scenario, or a scenario file or a chip's demo, into the run folder ``out``.

    A check that fails raises nothing: it is in the result.
    """
    chosen, shown = scenario_from(scenario), Progress(progress)
    path = Path(out) if out else run_folder.default_folder(chosen.chip)
    folder = RunFolder(path, chosen, force)
    opened = open_target(target, program_of(chosen), shown)
    return run_on(chosen, target, opened, folder, RunMode(paced, triggered), check, shown)
