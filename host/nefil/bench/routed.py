"""Rows that are computed from the timing reports of build folders."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nefil.bench.work import NotRunError, Trial
from nefil.errors import InputError
from nefil_boards.folder import read_report

Report = Mapping[str, Any]


def read_reports(folders: Sequence[Path]) -> list[Report]:
    """With none given, whatever ``nefil build`` left in its default place."""
    if not folders:
        return [found for each in sorted(Path("build").glob("*")) if (found := read_report(each))]
    reports = {folder: read_report(folder) for folder in folders}
    for folder, report in reports.items():
        if report is None:
            raise InputError(f"{folder} is not a build folder. Give one that `nefil build` made.")
    return [report for report in reports.values() if report]


@contextmanager
def best(reports: Sequence[Report], wanted: Report, factor: str, flags: str) -> Iterator[Trial]:
    """The fastest of the builds that met timing and have all that is ``wanted``."""
    factors = [
        report[factor]
        for report in reports
        if report.get("timing_met") and wanted.items() <= report.items()
    ]
    if not factors:
        command = "nefil build {chip} --board {board} --channels {channels}".format_map(wanted)
        raise NotRunError(f"no such build met timing. Make one: {command} {flags}".strip())
    yield lambda: max(factors)
