"""Measure a chip as its paper did, beside the paper's figures."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from nefil.cli.outcome import Outcome, columns
from nefil.cli.run import add_back_end_arguments
from nefil.errors import CheckError, DeviceError, InputError

if TYPE_CHECKING:
    from nefil.reproduce import Figure, Table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("chip", nargs="?", metavar="CHIP", help="default: every chip")
    add("--target", help="model (default; with --backend, sim) or any that `nefil run` takes")
    add("--quick", action="store_true", help="only the experiments that are short enough for sim")
    add("--only", action="append", default=[], metavar="NAME", help="one experiment; repeatable")
    add("--list", action="store_true", help="name the experiments, and run none")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="one of the chip's settings, to see the figures follow it; repeatable",
    )
    add("--seed", default=1, metavar="N", help="chooses all noise")
    add("--out", type=Path, metavar="DIR", help="for the page (default: a new one under runs/)")
    add("--force", action="store_true", help="replace the figures in DIR")
    add_back_end_arguments(parser)


def _settings(assignments: Sequence[str]) -> dict[str, str]:
    settings = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: give KEY=VALUE, as in --set gain=100.")
        settings[key.strip().removeprefix("settings.")] = value.strip().strip("\"'")
    return settings


def _listing(arguments: argparse.Namespace) -> Outcome:
    from nefil.reproduce.runner import chosen

    picked, broken = chosen(arguments.chip, arguments.quick, arguments.only)
    rows = [(chip, each) for chip, experiments in picked.items() for each in experiments]
    data = [{"chip": c, "name": e.name, "quick": e.quick, "summary": e.summary} for c, e in rows]
    text = [(c, e.name, "quick" * e.quick, e.summary) for c, e in rows]
    text += [(chip, "", "", f"does not load: {error}") for chip, error in broken.items()]
    return Outcome({"experiments": data}, columns(text))


def _row(figure: "Figure") -> tuple[str, ...]:
    paper = figure.paper_text()
    if figure.expected is not None:
        paper = f"{paper} (expected {figure.expected_text()})".lstrip()
    cells = (figure.measured_text(), figure.tolerance_text(), figure.origin or "")
    return figure.verdict, figure.name, paper, *cells


def summary(table: "Table") -> str:
    lines = []
    for chip, source in table.sources.items():
        figures = table.figures_of(chip)
        heading = ("", "figure", "paper", "measured", "tolerance", "origin")
        lines += [
            f"{chip} on {table.target}. {source}".rstrip(),
            columns([heading, *map(_row, figures)], "  "),
            *(f"  {each.name}: {each.reason}" for each in figures if each.reason and each.verdict),
            "",
        ]
    lines += [f"note  {warning}" for warning in table.warnings]
    return "\n".join([*lines, f"{'passed' if table.passed else 'FAILED'}: {table.tally()}"])


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.chip import find_chip
    from nefil.parameters import blamed
    from nefil.reproduce import reproduce
    from nefil.reproduce.folder import judge_folder, write_folder
    from nefil.reproduce.runner import Interrupted
    from nefil.run_folder import RESULT, default_folder
    from nefil.scenario import KEYS

    if arguments.list:
        return _listing(arguments)
    with blamed("--seed"):
        seed = next(each for each in KEYS if each.name == "seed").parse(arguments.seed)
    name = "all" if arguments.chip is None else find_chip(arguments.chip).name
    folder = arguments.out or default_folder(f"reproduce-{name}")
    judge_folder(folder, arguments.force)
    try:
        table = reproduce(
            arguments.chip,
            arguments.target or ("sim" if arguments.backend else "model"),
            quick=arguments.quick,
            only=arguments.only,
            settings=_settings(arguments.set),
            seed=seed,
            progress=True,
            backend=arguments.backend,
            physical_only=arguments.physical_only,
        )
    except Interrupted as stop:
        # Never in place of a whole set of figures.
        if not (folder / RESULT).exists():
            report = write_folder(folder, stop.table)["report"]
            print(f"The figures so far: {report}", file=sys.stderr)
        raise
    result = write_folder(folder, table)
    status = 0 if table.passed else CheckError.exit_status
    if any(isinstance(each.error, DeviceError) for each in table.sections):
        status = DeviceError.exit_status
    return Outcome(result, f"{summary(table)} Report: {result['report']}", status)
