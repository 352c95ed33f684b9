"""A run under way, as those who watch it see it."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from nefil.errors import InputError
from nefil.recording import Recording
from nefil.result import Result
from nefil.scenario import Scenario, must_stay_in_range, program_of
from nefil.session import Session
from nefil.timeline import changes_within

_NOTICE_S, _NOTICE_SAMPLES = 0.01, 8
"""The truth is worked out a little ahead of the recording, and a change must land beyond it."""
_WAITING_TARGETS = ("sim", "model")


class Tap(Protocol):
    def __call__(self, block: Recording, run: "LiveRun") -> None:
        """Called by the run's own thread, once ``block`` is on disk."""


@dataclass(frozen=True)
class LiveRun:
    start: Scenario
    session: Session
    result: Result
    recorded_step_uv: Callable[[], float]
    note_change: Callable[[Scenario, int], None]
    """Records the session's latest change, given the scenario before it and its first sample."""

    def change(self, alter: Callable[[Scenario], Scenario]) -> int:
        """As ``Device.set``, from within a tap. Returns the first sample that sees the change.

        An ``InputError`` leaves the run as it was.
        """
        result, before = self.result, self.session.scenario
        if (timed := changes_within(self.start)) and timed[-1]["sample"] >= result.samples:
            raise InputError(
                f"the scenario's own changes go on until {timed[-1]['sample'] / result.rate_hz:g} "
                "s. Try again after that."
            )
        after = alter(before)
        if after == before:
            return result.samples
        must_stay_in_range(program_of(after), self.start.seconds)
        if self.session.chip.step_uv(after.settings) > self.recorded_step_uv():
            self._must_afford_rewriting()
        earliest = result.samples + round(_NOTICE_S * result.rate_hz) + _NOTICE_SAMPLES
        sample = self.session.change(lambda _: after, earliest)
        if sample >= self.start.samples_in(self.start.seconds):
            raise InputError("the run ends before the change could take effect.")
        self.note_change(before, sample)
        return sample

    def _must_afford_rewriting(self) -> None:
        """A recording has one step, the coarsest."""
        result, cause = self.result, "a coarser step means rewriting the recording"
        if result.paced and result.target not in _WAITING_TARGETS:
            raise InputError(
                f"{cause}, and a paced board would lose samples meanwhile. Start the run with "
                "this setting, or without --paced."
            )
        needed = 2 * result.samples * result.channels
        if needed > shutil.disk_usage(result.folder).free:
            raise InputError(f"{cause}, and the disk lacks the {needed / 1e9:.3g} GB for that.")
