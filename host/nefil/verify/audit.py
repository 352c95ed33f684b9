"""One audit, from a file and a scenario to its findings."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nefil.errors import InputError
from nefil.formats import Source
from nefil.parameters import blamed
from nefil.progress import Progress
from nefil.scenario import Scenario
from nefil.verify.alignment import NotThisScenario, align
from nefil.verify.findings import Finding
from nefil.verify.match import EXACT, FILTERED, Match
from nefil.verify.recorded import Recorded, open_recording
from nefil.verify.reference import open_reference
from nefil.verify.walk import Walk

FORMAT = 1
_RATE_TOLERANCE = 2e-5
"""Headers round: 30 kS/s is stored as an interval of 33.3333 µs."""
_LEAST_REACH_S = 2.0


@dataclass(frozen=True)
class Audit:
    chip: str
    mode: str
    """``exact`` or ``statistical``."""
    channels: int
    samples: int
    first_sample: int
    """The scenario's sample in the file's first row."""
    findings: list[Finding]
    unlisted: int
    notes: list[str]
    realtime_factor: float

    @property
    def passed(self) -> bool:
        return not self.findings

    def to_dict(self) -> dict[str, Any]:
        findings = [finding.to_dict() for finding in self.findings]
        return {"format": FORMAT, "passed": self.passed, **vars(self), "findings": findings}


def audit(
    path: Path,
    scenario: Scenario,
    *,
    rate_hz: float | None = None,
    channels: int | None = None,
    scale_uv: float | None = None,
    run: Path | None = None,
    shown: bool = False,
) -> Audit:
    """``run`` is a run folder of the scenario, which spares the model's time."""
    began_s = time.monotonic()
    source, unstated = open_recording(path, scenario, rate_hz, channels, scale_uv)
    if run and path.resolve().is_relative_to(run.resolve()):
        raise InputError(f"{path}: it is part of --reference, and would be compared with itself.")
    stated_ratio, progress = scenario.rate_hz / source.rate_hz, Progress(shown)
    if not 1 / 64 <= stated_ratio <= 64:
        raise InputError(
            f"{path}: its rate of {source.rate_hz:g} Hz is too far from the scenario's "
            f"{scenario.rate_hz:g} Hz to compare the two."
        )
    seconds, length = source.samples / scenario.rate_hz, scenario.samples_in(scenario.seconds)
    numbers = _numbers(source, scenario)
    with open_reference(scenario, run, seconds, numbers) as reference, blamed(path):
        recorded = Recorded(source, unstated, len(numbers), reference.step_uv)
        progress.say("aligning")
        found = align(recorded, reference, length, stated_ratio)
        recorded.divide(found.scale)
        far = max(length, scenario.samples_in(_LEAST_REACH_S))
        for match in (found, found.loosened()):
            walk = Walk(recorded, reference, match, far)
            with progress.bar("auditing", source.samples / source.rate_hz) as advance:
                walk.run(lambda rows: advance(rows / source.rate_hz))
            if match.kind != EXACT or not walk.saw_rounding:
                break
        if not walk.judged_rows:
            raise InputError("too short to judge: its filter rings from one end to the other.")
        if (share := walk.unexplained / (recorded.rows * recorded.channels)) > 0.6:
            raise NotThisScenario(f"part of it matches, but {share:.0%} of its samples do not")

    if finding := _rate_finding(scenario.rate_hz, source.rate_hz, walk.pace()):
        walk.log.add(finding)
    if missing := list(range(source.channels, len(numbers))):
        walk.log.add(Finding("dead", "not in the file", missing))
    findings = walk.log.findings(numbers)
    return Audit(
        chip=scenario.chip,
        mode="exact" if match.kind == EXACT else "statistical",
        channels=recorded.channels,
        samples=recorded.rows,
        first_sample=(walk.first_sample or 0) - round(walk.early_rows * match.ratio),
        findings=findings,
        unlisted=walk.log.unlisted,
        notes=_notes(source, recorded, match, walk, reference.step_uv),
        realtime_factor=seconds / max(time.monotonic() - began_s, 1e-9),
    )


def _numbers(source: Source, scenario: Scenario) -> Sequence[int]:
    """The chip's channel that each column should hold."""
    if source.numbers[-1] >= source.channels and source.numbers[-1] < scenario.channels:
        return source.numbers
    if scenario.saved_channels and source.channels < scenario.channels:
        return scenario.saved_channels
    return range(scenario.channels)


def _rate_finding(chip_hz: float, stated_hz: float, pace: float) -> Finding | None:
    if pace == 1 and abs(stated_hz / chip_hz - 1) <= _RATE_TOLERANCE:
        return None
    ppm = (1 / pace - 1) * 1e6
    held = "the chip's own" if pace == 1 else f"{ppm:+,.0f} ppm from the chip's {chip_hz:g} Hz"
    return Finding(
        "rate", f"the file states {stated_hz:g} Hz and holds {chip_hz / pace:.7g} Hz, {held}"
    )


def _notes(
    source: Source, recorded: Recorded, match: Match, walk: Walk, step_uv: float
) -> list[str]:
    notes = list(source.notes)
    if match.kind == FILTERED:
        notes.append(
            f"The file is filtered. One filter for all channels leaves {match.noise * step_uv:.2g} "
            f"µV rms unexplained, and its delay counts in the start. "
            f"{recorded.rows - walk.early_rows - walk.judged_rows:,} samples by the file's ends, "
            "gaps and repeats were checked for their timing alone."
        )
    elif match.kind != EXACT:
        notes.append(
            f"The file is rescaled or rounded. {match.noise * step_uv:.2g} µV rms is allowed."
        )
    if recorded.unscaled:
        notes.append(
            f"The file states no scale, and fits {step_uv / match.scale:.5g} µV per unit. Give "
            "--input-scale to have a gain that all channels share checked too."
        )
    if walk.early_rows:
        notes.append(
            f"The first {walk.early_rows:,} samples precede time zero, and are not judged."
        )
    if (extra := source.channels - recorded.channels) > 0:
        notes.append(
            f"The file's last {extra} channels are not the scenario's, and are not judged."
        )
    return notes
