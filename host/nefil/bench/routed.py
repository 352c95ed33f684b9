"""Rows that are computed from the timing reports of build folders."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from nefil.bench.work import NotRunError, Trial
from nefil.chip import find_chip
from nefil.errors import InputError
from nefil_boards.folder import read_report
from nefil_boards.registry import find_board
from nefil_boards.speed import speed
from nefil_soc.build_spec import BuildSpec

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


def _speed(report: Report, channels: int, carried: int | None) -> dict[str, float]:
    """With so many of the build's channels running, and so many of those on the link."""
    spec = BuildSpec.from_description(report["description"], lambda chip: find_chip(chip).design)
    link = find_board(report["board"]).link
    return speed(replace(spec.emulator, channels=channels), link, report["clock_hz"], carried)


@contextmanager
def best(reports: Sequence[Report], wanted: Report, factor: str, flags: str) -> Iterator[Trial]:
    """The fastest of the builds that met timing, and have the chip, the board and the channels."""
    factors = [
        _speed(report, wanted["channels"], wanted.get("carried"))[factor]
        for report in reports
        if report.get("timing_met")
        and all(report[key] == wanted[key] for key in ("chip", "board"))
        and report["channels"] >= wanted["channels"]
    ]
    if not factors:
        command = "nefil build {chip} --board {board}".format_map(wanted)
        raise NotRunError(f"no such build met timing. Make one: {command} {flags}".strip())
    yield lambda: max(factors)
