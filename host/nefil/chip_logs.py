"""A run's ``logs/`` folder: the tables that a chip's SoC kept, such as a master's commands."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Protocol, runtime_checkable

from nefil.chip import Chip
from nefil.targets.base import Target
from nefil.truth.table import Table

_Rows = Sequence[Mapping[str, object]]


@runtime_checkable
class _KeepsLogs(Protocol):
    def logs(self, read: Callable[[str, int], int]) -> Mapping[str, _Rows]: ...


def write_logs(folder: Path, chip: Chip, target: Target) -> None:
    if target.is_model or not isinstance(chip, _KeepsLogs):
        return
    for name, rows in chip.logs(target.read).items():
        if rows:
            folder.mkdir(exist_ok=True)
            (path := folder / f"{name}.csv").unlink(missing_ok=True)
            Table(path, " ".join(rows[0])).add([row[key] for key in rows[0]] for row in rows)
