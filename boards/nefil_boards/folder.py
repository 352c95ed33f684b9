"""The folder that a build leaves."""

import csv
import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from nefil_boards.board import RefusedError
from nefil_gateware.registers import RegisterMap

REPORT, REGISTERS, PINS = "report.json", "registers.csv", "pins.csv"
_LOCK = ".lock"


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def read_report(folder: Path) -> dict[str, Any] | None:
    """None if the folder holds no build."""
    try:
        report = json.loads((folder / REPORT).read_bytes())
        is_build = {"board", "complete"} <= report.keys() and isinstance(report["files"], list)
    except (OSError, ValueError, AttributeError, KeyError):
        return None
    return report if is_build else None


class BuildFolder:
    """Making one only judges the place. A build that failed is replaced without ``force``."""

    def __init__(self, path: Path, force: bool) -> None:
        self.path = path
        existing = next(each for each in (path.absolute() / "_").parents if os.path.lexists(each))
        if not existing.is_dir():
            raise RefusedError(f"{existing} is not a folder. Give --out a new or empty folder.")
        old = read_report(path)
        if old is None and path.is_dir() and self._names():
            raise RefusedError(
                f"{path} holds files that are not a build's, and is never overwritten. "
                "Give --out a new or empty folder."
            )
        if old and old["complete"] and old.get("timing_met") is not False and not force:
            raise RefusedError(
                f"{path} holds a build. Give --force to replace it, or another --out."
            )
        self._stale = old["files"] if old else []

    @contextmanager
    def replaced(self, report: dict[str, Any]) -> Iterator[None]:
        """Clears out the last build, but no file of the user's. Ends by writing ``report``."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / _LOCK).acquire(timeout=0)
        except Timeout:
            raise RefusedError(
                f"a build is under way in {self.path}. Give another --out."
            ) from None
        with lock:
            for old in (self.path / name for name in self._names() if name in self._stale):
                if old.is_dir() and not old.is_symlink():
                    shutil.rmtree(old)
                else:
                    old.unlink()
            others = self._names() - {REPORT}
            self._write_report(report | {"files": []})
            try:
                yield
            finally:
                report["files"] = sorted(self._names() - others)
                self._write_report(report)

    def write_tables(self, registers: RegisterMap, pins: Iterable[Mapping[str, str]]) -> None:
        keys = ("name", "bits", "count", "minimum", "maximum", "read_only", "live", "doc")
        rows = [
            {"address": address} | {key: getattr(register, key) for key in keys}
            for address, register in enumerate(registers)
        ]
        self._write_table(REGISTERS, rows)
        self._write_table(PINS, list(pins))

    def _names(self) -> set[str]:
        return {each.name for each in self.path.iterdir()} - {_LOCK}

    def _write_report(self, report: Mapping[str, Any]) -> None:
        (self.path / REPORT).write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")

    def _write_table(self, name: str, rows: list[Any]) -> None:
        with (self.path / name).open("w", newline="", encoding="utf-8") as file:
            table = csv.DictWriter(file, rows[0] if rows else ())
            table.writeheader()
            table.writerows(rows)
