"""A sweep's folder. Its journal has a line for each finished point, so a kill loses none."""

import json
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from nefil.errors import InputError
from nefil.formats.appending import replace_text
from nefil.run_folder import writable_base
from nefil.sweep.point import Finding

JOURNAL, TABLE, RESULT, REPORT = "journal.jsonl", "table.csv", "result.json", "report.html"
PLOTS, POINTS = "plots", "points"
_LOCK = ".lock"


class SweepFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.findings: dict[str, Finding] = {}
        """By the hash of all that the point depends on."""

    @contextmanager
    def opened(self, keys: Collection[str], force: bool) -> Iterator[None]:
        """Takes up the points that are finished. One that ended in an error is tried again."""
        writable_base(self.path)
        journal = self.path / JOURNAL
        if self.path.is_dir() and not journal.is_file() and any(self.path.iterdir()):
            raise InputError(
                f"{self.path} holds files that are not a sweep's, and is never overwritten. "
                "Give --out a new or empty folder."
            )
        self.path.mkdir(parents=True, exist_ok=True)
        journal.touch()
        try:
            lock = FileLock(self.path / _LOCK).acquire(timeout=0)
        except Timeout:
            raise InputError(f"another sweep is writing to {self.path}.") from None
        with lock:
            self.findings = {} if force else _read(journal)
            if others := self.findings.keys() - set(keys):
                raise InputError(
                    f"{self.path} holds {len(others)} points that are not this sweep's: the sweep, "
                    "a file that it names, or nefil has changed. Give --force to start afresh, "
                    "or another --out."
                )
            self._remove_outputs()
            self.write(JOURNAL, "".join(_line(*each) for each in self.findings.items()))
            yield

    def _remove_outputs(self) -> None:
        """An old table must not pass for that of a sweep that was killed."""
        for old in (self.path / name for name in (TABLE, RESULT, REPORT, PLOTS, POINTS)):
            if old.is_dir() and not old.is_symlink():
                shutil.rmtree(old)
            else:
                old.unlink(missing_ok=True)

    def add(self, key: str, finding: Finding) -> None:
        with (self.path / JOURNAL).open("a", encoding="ascii") as file:
            file.write(_line(key, finding))
        self.findings[key] = finding

    def write(self, name: str, text: str) -> None:
        """A reader sees the whole file or none."""
        path = self.path / name
        path.parent.mkdir(exist_ok=True)
        replace_text(path, text, newline="")


def _line(key: str, finding: Finding) -> str:
    return json.dumps({"key": key, **finding}) + "\n"


def _read(journal: Path) -> dict[str, Finding]:
    """A line that was cut short or damaged is left out, and its point runs again."""
    findings = {}
    with journal.open("rb") as file:
        for line in file:
            try:
                finding = json.loads(line)
                if {"figures", "confusion", "scenario"} <= finding.keys():
                    findings[finding.pop("key")] = finding
            except (ValueError, AttributeError, KeyError):
                continue
    return findings
