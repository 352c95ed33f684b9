"""The main job: emulate, stream, check, record, report."""

import contextlib
import os
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from itertools import accumulate
from operator import or_
from pathlib import Path

from nefil import run_folder
from nefil.backend.choose import OnTrial, open_target_with
from nefil.checks import Check, Summary, physical_checks, unjudged
from nefil.checks.prediction import predict
from nefil.chip_logs import write_logs
from nefil.errors import CheckError, DeviceError, NefilError, StalledError
from nefil.formats.toml_file import MAX_FILE_BYTES
from nefil.interrupts import uninterrupted
from nefil.outlets.live import LiveRun, Tap
from nefil.overrides import scenario_from
from nefil.progress import Progress
from nefil.recorder import Recorder
from nefil.recording import restated
from nefil.report import write_report
from nefil.report.extras import Extras
from nefil.result import FORMAT, Result
from nefil.run_folder import RunFolder
from nefil.scenario import Scenario, program_of, with_change
from nefil.session import Session
from nefil.targets.base import RunMode, Target
from nefil.targets.model import model_is_available
from nefil.timeline import changes_within
from nefil.units import format_channels


class _Run:
    def __init__(self, session: Session, folder: RunFolder, result: Result, check: bool) -> None:
        self._session, self._folder, self._result, self._check = session, folder, result, check
        self._scenario = scenario = session.scenario
        self._samples = scenario.samples_in(scenario.seconds)
        self._changes = changes_within(scenario)
        settings = accumulate(
            (c["settings"] for c in self._changes), or_, initial={**scenario.settings}
        )
        self._steps_uv = {session.chip.step_uv(each) for each in settings}
        self._step_uv = max(self._steps_uv)
        self._expectation = predict(scenario)
        tones = self._expectation.tones if check else ()
        self._judged, some = False, (scenario.saved_channels, scenario.link_channels)
        self._summary = Summary(
            scenario.channels, scenario.rate_hz, self._samples, self._step_uv, tones, *some
        )
        self._extras = Extras(self._summary, session.streams)

    def record(self, advance: Callable[[float], object], taps: Sequence[Tap]) -> None:
        result, session = self._result, self._session
        recorder = Recorder(self._folder, self._scenario, session.streams, self._step_uv, result)
        result.warnings += recorder.truth.warnings
        changes = [change["sample"] for change in self._changes]
        self._extras = Extras(self._summary, session.streams, recorder.truth.units, changes)
        note = partial(self._note_change, recorder)
        live = LiveRun(self._scenario, session, result, lambda: self._step_uv, note)
        with recorder.recording():
            began_s, settling = time.monotonic(), -session.sample
            for block in session.blocks(self._samples, run_ahead=True):
                steps, valid = restated(block, self._step_uv), session.gap_trail.valid
                with uninterrupted():
                    stretch = recorder.keep(block, steps)
                    self._summary.add(block.first_sample, steps, valid)
                    self._extras.add(block, valid, stretch)
                emulated_s = (settling + result.samples) / result.rate_hz
                result.realtime_factor = emulated_s / (time.monotonic() - began_s)
                advance(len(block) / result.rate_hz)
                for tap in taps:
                    tap(block, live)
        device_checks, result.counters = session.device_checks()
        result.checks = device_checks if self._check else []
        result.complete = True
        self._write_logs()

    def _note_change(self, recorder: Recorder, before: Scenario, sample: int) -> None:
        """Of one that the scenario did not foresee. The folder becomes as if it had."""
        result, now = self._result, self._session.scenario
        with uninterrupted():
            self._scenario = with_change(self._scenario, before, now, sample)
            self._expectation = predict(self._scenario)
            self._extras.changes.append(sample)
            recorder.change(self._scenario, now, sample)
            if (step_uv := self._session.chip.step_uv(now.settings)) > self._step_uv:
                recorder.restate(step_uv)
                self._summary.restate(step_uv)
                self._step_uv = step_uv
                if len(self._steps_uv) > 1:
                    result.warnings.append(
                        f"Some samples before {sample} were rounded twice as the step grew, so "
                        "running scenario.toml again may give them one step more or less."
                    )
            self._steps_uv.add(step_uv)

    def _write_logs(self) -> None:
        write_logs(self._folder.path / run_folder.LOGS, self._session.chip, self._session.target)

    def conclude(self) -> None:
        self._judge(hurried=False)
        self._judged = True
        self._report(plots=True)

    def end_early(self, cause: BaseException) -> None:
        """After Ctrl-C the physical checks and the plots are left out: they take seconds."""
        result, hurried = self._result, isinstance(cause, KeyboardInterrupt)
        if not result.complete:
            result.warnings.append(f"The run ended early: {str(cause) or 'it was interrupted.'}")
            # The verdict may be interrupted in its turn.
            self._folder.write_result(result.to_dict())
            # A link that has failed would only keep the user waiting.
            if isinstance(cause, StalledError) or not isinstance(cause, DeviceError):
                with contextlib.suppress(NefilError):
                    self._write_logs()
        if not self._judged:
            if hurried and self._check:
                result.warnings.append("It was interrupted, so no physical check was made.")
            self._judge(hurried)
        self._report(plots=not hurried and result.samples > 0)

    def end_in_blame(self, blame: NefilError) -> Result:
        """A user's back-end that fails is a verdict, and has a folder even with no sample."""
        if not self._folder.begun:
            self._folder.begin(self._result.to_dict())
        self.end_early(blame)
        if not isinstance(blame, CheckError):
            raise type(blame)(f"{blame} The run is in {self._folder.path}.") from None
        return self._result

    def _judge(self, hurried: bool) -> None:
        result, session = self._result, self._session
        if len(self._steps_uv) > 1:
            result.warnings.append(
                f"The step changes during the run. The recording has the coarsest throughout, "
                f"{self._step_uv:.3g} µV, so that its microvolts stay true."
            )
        result.clipping = session.clipping.rows()
        clipped = frozenset(row["channel"] for row in result.clipping)
        if clipped:
            first = min(row["first_sample"] for row in result.clipping)
            result.warnings.append(
                f"The chip clipped on channels {format_channels(sorted(clipped))}, "
                f"first at sample {first}."
            )
        if result.gaps:
            result.warnings += session.gap_trail.warnings()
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
        elif self._check and not session.target.is_model and not model_is_available():
            result.warnings.append(
                "Numba is not installed, so no word was compared with the model."
            )
        if isinstance(session.target, OnTrial):
            session.target.conclude(result, self._folder.path)
        if self._check and not hurried and result.samples:
            result.checks += physical_checks(self._summary, self._expectation, clipped)
            result.warnings += unjudged(self._summary, self._expectation, clipped)
        result.checks = list(dict.fromkeys([*result.checks, _continuity(result)]))
        result.warnings = list(dict.fromkeys(result.warnings))
        result.passed = result.complete and not hurried and all(c.passed for c in result.checks)

    def _report(self, plots: bool) -> None:
        result, report = self._result, self._folder.path / run_folder.REPORT
        self._folder.write_result(result.to_dict())
        write_report(
            report,
            result=result.to_dict(),
            scenario_toml=self._scenario.to_toml(),
            summary=self._summary,
            expectation=self._expectation,
            positions_um=program_of(self._scenario).positions_um,
            extras=self._extras,
            plots=plots,
        )
        result.report = str(report)
        self._folder.write_result(result.to_dict())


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


def _known_ahead(scenario: Scenario) -> list[str]:
    program = program_of(scenario)
    warnings = program.chip.warnings(program, scenario.settings)
    warnings += program.feed.notes if program.feed else []
    if len(scenario.to_toml().encode()) > MAX_FILE_BYTES:
        warnings.append(
            "With every default filled in, scenario.toml is too large to be run again. Keep the "
            "scenario that you gave."
        )
    return warnings


def _blame(target: Target, error: BaseException) -> NefilError | None:
    if isinstance(target, OnTrial) and isinstance(error, NefilError):
        return target.blame(error)
    return None


def run_on(
    scenario: Scenario,
    target_name: str,
    target: Target,
    folder: RunFolder,
    mode: RunMode,
    check: bool,
    progress: Progress,
    taps: Sequence[Tap] = (),
    exact: bool = True,
) -> Result:
    """Whatever ends the run early, what was recorded is kept and described before it is raised.
    Unless it is ``exact``, no word is compared with the model."""
    with contextlib.closing(Session(scenario, target, mode, check and exact)) as session, folder:
        carried, saved = scenario.link_channels, scenario.saved_channels
        result = Result(
            format=FORMAT,
            version=version("nefil"),
            chip=scenario.chip,
            target=target_name,
            build_id=target.build_id,
            channels=len(saved) if saved else scenario.channels,
            link_channels=format_channels(carried) if carried else None,
            saved_channels=format_channels(saved) if saved else None,
            rate_hz=scenario.rate_hz,
            seconds=scenario.seconds,
            seed=scenario.seed,
            ideal=scenario.ideal,
            paced=mode.paced,
            delay_s=session.chip.delay_s(scenario.settings),
            folder=str(folder.path),
            warnings=_known_ahead(scenario),
        )
        job = _Run(session, folder, result, check)
        try:
            with progress.bar(f"running on {target_name}", scenario.seconds) as advance:
                job.record(advance, taps)
            job.conclude()
        except (NefilError, OSError, KeyboardInterrupt) as error:
            if blame := _blame(target, error):
                return job.end_in_blame(blame)
            if folder.begun:
                with contextlib.suppress(OSError):
                    job.end_early(error)
            if isinstance(error, OSError):
                kept = f" It keeps the first {result.samples:,} samples." * folder.begun
                cause = error.strerror or error
                raise DeviceError(f"cannot write to {folder.path}: {cause}.{kept}") from error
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
    backend: str | os.PathLike[str] | None = None,
    physical_only: bool = False,
) -> Result:
    """Runs a scenario, or a scenario file or a chip's demo, into the run folder ``out``.

    A check that fails raises nothing: it is in the result.
    """
    chosen, shown = scenario_from(scenario), Progress(progress)
    with RunFolder(Path(out) if out else None, chosen, force) as folder:
        exact, mode = check and not physical_only, RunMode(paced, triggered)
        opened = open_target_with(backend, target, program_of(chosen), shown, exact=exact)
        return run_on(chosen, target, opened, folder, mode, check, shown, exact=exact)
