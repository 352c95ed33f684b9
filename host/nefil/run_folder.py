"""The folder that a run leaves."""

import contextlib
import json
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self

from nefil.errors import DeviceError, InputError
from nefil.folder_lock import InUseError, locked
from nefil.formats.appending import replace_text
from nefil.scenario import Scenario, program_of

SCENARIO, RESULT, REPORT, RECORDING, TRUTH = (
    "scenario.toml",
    "result.json",
    "report.html",
    "recording",
    "truth",
)
PINS, LOGS = "pins.vcd", "logs"
_MADE_LATER = (REPORT, PINS, LOGS, "departure.vcd")
_STAGING = ".starting"
_RESULT_KEYS = {"format", "chip", "target", "samples", "complete"}
_TIME_BYTES = 16
"""Open Ephys keeps a number and a time for every sample."""
_RESERVE_BYTES = 1 << 19
"""Held while recording, so that there is room to say that the disk is full. Its bytes are random,
as zeros might take none."""
_LONG_LIST = 1000


def _default_folders(name: str) -> Iterator[Path]:
    stem = Path("runs") / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (stem.with_name(f"{stem.name}-{n}") if n > 1 else stem for n in range(1, 10_000))
    return (path for path in candidates if not os.path.lexists(path))


def default_folder(name: str) -> Path:
    return next(_default_folders(name))


def _inputs(scenario: Scenario) -> list[Path]:
    later = (signal for change in scenario.changes for signal in change["signals"] or ())
    named = (s.get(key) for s in (*scenario.signals, *later) for key in ("file", "waveforms"))
    return [Path(name).resolve() for name in (scenario.probe, *named) if name]


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()


def _json(result: Mapping[str, Any]) -> str:
    """It is written again for each gap, and indenting takes ten times as long."""
    return json.dumps(result, indent=2 if len(result["gaps"]) < _LONG_LIST else None) + "\n"


def writable_base(path: Path) -> Path:
    """``path`` or its nearest parent that exists, which must be a folder that can be written."""
    existing = next(each for each in (path.absolute() / "_").parents if os.path.lexists(each))
    if not existing.is_dir():
        raise InputError(f"{existing} is not a folder. Give --out a new or empty folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise DeviceError(f"{existing} cannot be written to. Give --out another folder.")
    return existing


class RunFolder:
    """Making one only judges the place. Within ``with``, no other run can have it, and the run
    starts in ``staging``. What was there before stays as it is until ``begin``.

    Without a ``path`` it is a new folder under ``runs``.
    """

    def __init__(self, path: Path | None, scenario: Scenario, force: bool) -> None:
        self.path = path or default_folder(scenario.chip)
        self._named, self._scenario, self._force = path is not None, scenario, force
        self._held, self._reserve, self._entries = contextlib.ExitStack(), contextlib.ExitStack(), 0
        self.begun = False
        existing = writable_base(self.path)
        if self._named:
            self._judge_occupant()
        self._judge_room(existing)

    def _judge_room(self, existing: Path) -> None:
        scenario, old = self._scenario, self.path / RECORDING
        streams = 1 + len(program_of(scenario).chip.streams(scenario.settings))
        channels = len(scenario.saved_channels or range(scenario.channels))
        sample_bytes = streams * (2 * channels + _TIME_BYTES)
        needed = scenario.samples_in(scenario.seconds) * sample_bytes + _RESERVE_BYTES
        files = () if old.is_symlink() else (each for each in old.rglob("*") if each.is_file())
        free = shutil.disk_usage(existing).free + sum(each.lstat().st_size for each in files)
        if needed > free:
            raise DeviceError(
                f"the recording needs {needed / 1e9:.3g} GB, and {existing} has {free / 1e9:.3g} "
                "GB free. Record less, or give --out a folder on another disk."
            )

    def _judge_occupant(self) -> None:
        if not self.path.is_dir() or {each.name for each in self.path.iterdir()} <= {_STAGING}:
            return
        try:
            result = self.path / RESULT
            is_run = result.is_file() and json.loads(result.read_bytes()).keys() >= _RESULT_KEYS
        except (OSError, ValueError, AttributeError, RecursionError):
            is_run = False
        if not is_run:
            raise InputError(
                f"{self.path} holds files that are not a run's, and is never overwritten. "
                "Give --out a new or empty folder."
            )
        if not self._force:
            raise InputError(
                f"{self.path} holds a run. Give --force to replace it, or another --out."
            )
        replaced = [(self.path / name).resolve() for name in (RECORDING, TRUTH)]
        for file in _inputs(self._scenario):
            if file == self.path.resolve() or any(map(file.is_relative_to, replaced)):
                raise InputError(f"{self.path} is this run's own input. Give another --out.")

    def __enter__(self) -> Self:
        if not self._entries and self._named:
            self._claim()
        elif not self._entries:
            for self.path in _default_folders(self._scenario.chip):  # noqa: B020
                with contextlib.suppress(InUseError):
                    self._claim()
                    break
        self._entries += 1
        return self

    def __exit__(self, *exception: object) -> None:
        self._entries -= 1
        if not self._entries:
            self.free_reserve()
            self._held.close()

    def _claim(self) -> None:
        """A new folder is made beside its place, so that it can appear whole."""
        self._is_new = not (self._named and self.path.is_dir())
        with contextlib.ExitStack() as held:
            if self._is_new:
                self.staging = self.path.with_name(f".{self.path.name}{_STAGING}")
                for made in reversed([each for each in self.path.parents if not each.exists()]):
                    held.callback(_remove_if_empty, made)
                self.staging.mkdir(parents=True, exist_ok=True)
                held.enter_context(locked(self.staging, self.path))
            else:
                self.staging = self.path / _STAGING
                held.enter_context(locked(self.path, self.path))
                self._judge_occupant()
                self.staging.mkdir(exist_ok=True)
            if self.staging.is_symlink():
                raise InputError(f"{self.staging} is a link, and in a run's way. Remove it.")
            held.callback(shutil.rmtree, self.staging, ignore_errors=True)
            if self._is_new and os.path.lexists(self.path):
                raise InUseError(f"another run is writing to {self.path}. Give another --out.")
            for left in self.staging.iterdir():
                shutil.rmtree(left) if left.is_dir() else left.unlink()
            self._held = held.pop_all()

    def begin(self, result: Mapping[str, Any]) -> None:
        """Moves in what is staged. Files that the user put beside an old run's stay."""
        replace_text(self.staging / SCENARIO, self._scenario.to_toml())
        replace_text(self.staging / RESULT, _json(result))
        if self._is_new:
            self.staging.rename(self.path)
        else:
            self._replace_old_run()
        self.begun = True
        with contextlib.suppress(OSError):
            reserve = tempfile.TemporaryFile(buffering=0, dir=self.path)  # noqa: SIM115
            self._reserve.enter_context(reserve).write(os.urandom(_RESERVE_BYTES))

    def _replace_old_run(self) -> None:
        """The result goes first, so that the old verdict never stands beside the new samples."""
        (old := self.staging / "old").mkdir()
        (self.staging / RESULT).replace(self.path / RESULT)
        for name in (RECORDING, TRUTH, SCENARIO, *_MADE_LATER):
            if os.path.lexists(self.path / name):
                (self.path / name).rename(old / name)
            if name not in _MADE_LATER:
                (self.staging / name).rename(self.path / name)
        # Deleting many gigabytes would stall a paced stream.
        remover = threading.Thread(target=shutil.rmtree, args=(self.staging, True))
        remover.start()
        self._held.callback(remover.join)

    def free_reserve(self) -> None:
        self._reserve.close()

    def write_result(self, result: Mapping[str, Any]) -> None:
        replace_text(self.path / RESULT, _json(result))
