"""The folder that a run leaves."""

import json
import os
import shutil
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nefil.errors import DeviceError, InputError
from nefil.scenario import Scenario, program_of

SCENARIO, RESULT, REPORT, RECORDING, TRUTH = (
    "scenario.toml",
    "result.json",
    "report.html",
    "recording",
    "truth",
)
PINS = "pins.vcd"
_OURS = (RECORDING, TRUTH, REPORT, PINS, SCENARIO, RESULT)
_TIME_BYTES = 16
"""Open Ephys keeps a number and a time for every sample."""


def default_folder(name: str) -> Path:
    stem = Path("runs") / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (stem.with_name(f"{stem.name}-{n}") if n > 1 else stem for n in range(1, 10_000))
    return next(path for path in candidates if not os.path.lexists(path))


def _inputs(scenario: Scenario) -> list[Path]:
    later = (signal for change in scenario.changes for signal in change["signals"] or ())
    named = (s.get(key) for s in (*scenario.signals, *later) for key in ("file", "waveforms"))
    return [Path(name).resolve() for name in (scenario.probe, *named) if name]


class RunFolder:
    """Making one only judges the place. Nothing is touched until ``begin``."""

    def __init__(self, path: Path, scenario: Scenario, force: bool) -> None:
        self.path, self._scenario = path, scenario
        existing = next(
            each for each in path.absolute().joinpath("_").parents if os.path.lexists(each)
        )
        if not existing.is_dir():
            raise InputError(f"{existing} is not a folder. Give --out a new or empty folder.")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise DeviceError(f"{existing} cannot be written to. Give --out another folder.")
        if path.is_dir() and any(path.iterdir()):
            self._judge_occupant(force)
        streams = 1 + len(program_of(scenario).chip.streams(scenario.settings))
        sample_bytes = streams * (2 * scenario.channels + _TIME_BYTES)
        needed = scenario.samples_in(scenario.seconds) * sample_bytes
        old = sum(each.stat().st_size for each in (path / RECORDING).rglob("*") if each.is_file())
        if needed > (free := shutil.disk_usage(existing).free + old):
            raise DeviceError(
                f"the recording needs {needed / 1e9:.3g} GB, and {existing} has {free / 1e9:.3g} "
                "GB free. Record less, or give --out a folder on another disk."
            )

    def _judge_occupant(self, force: bool) -> None:
        try:
            is_run = {"chip", "complete"} <= json.loads((self.path / RESULT).read_bytes()).keys()
        except (OSError, ValueError, AttributeError):
            is_run = False
        if not is_run:
            raise InputError(
                f"{self.path} holds files that are not a run's, and is never overwritten. "
                "Give --out a new or empty folder."
            )
        if not force:
            raise InputError(
                f"{self.path} holds a run. Give --force to replace it, or another --out."
            )
        replaced = [(self.path / name).resolve() for name in (RECORDING, TRUTH)]
        for file in _inputs(self._scenario):
            if file == self.path.resolve() or any(map(file.is_relative_to, replaced)):
                raise InputError(f"{self.path} is this run's own input. Give another --out.")

    def begin(self, result: Mapping[str, Any]) -> None:
        """Replaces an old run's files, and leaves any others that the user put beside them."""
        self.path.mkdir(parents=True, exist_ok=True)
        self.write_result(result)
        for old in (self.path / name for name in _OURS if name not in (RESULT, SCENARIO)):
            if old.is_dir() and not old.is_symlink():
                shutil.rmtree(old)
            else:
                old.unlink(missing_ok=True)
        self._replace(SCENARIO, self._scenario.to_toml())

    def write_result(self, result: Mapping[str, Any]) -> None:
        self._replace(RESULT, json.dumps(result, indent=2) + "\n")

    def _replace(self, name: str, text: str) -> None:
        """A reader sees the old file or the new, never a part of one."""
        draft = self.path / f".{name}.new"
        draft.write_text(text, encoding="utf-8")
        draft.replace(self.path / name)
