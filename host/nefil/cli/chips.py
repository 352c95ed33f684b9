"""List the chips, or one chip's settings."""

import argparse
from typing import TYPE_CHECKING, Any

from nefil.cli.outcome import Outcome, columns
from nefil.errors import InputError

if TYPE_CHECKING:
    from nefil.chip import Chip


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("chip", nargs="?", metavar="CHIP", help="show this one's settings")


def _facts(chip: "Chip") -> dict[str, Any]:
    settings = [
        {
            "name": each.name,
            "default": None if each.default is None else each.written(each.default),
            "unit": getattr(each, "unit", ""),
            "allowed": each.allowed,
            "doc": each.doc,
        }
        for each in chip.settings
    ]
    return {
        "name": chip.name,
        "summary": chip.summary,
        "source": chip.source,
        "channels": chip.design.max_channels,
        "rate_hz": chip.rate_hz,
        "settings": settings,
    }


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.chip import chip_names, find_chip

    if arguments.chip:
        facts = _facts(find_chip(arguments.chip))
        rows = [
            (s["name"], "" if s["default"] is None else s["default"], s["allowed"], s["doc"])
            for s in facts["settings"]
        ]
        table = columns([("setting", "default", "takes", ""), *rows], "  ")
        return Outcome(facts, "{name}: {summary}\n{source}\n\n".format(**facts) + table)

    chips, lines = [], [("chip", "channels", "rate", "")]
    for name in chip_names():
        try:
            chips.append(facts := _facts(find_chip(name)))
            lines.append((name, facts["channels"], f"{facts['rate_hz']:g} Hz", facts["summary"]))
        except InputError as error:
            chips.append({"name": name, "error": str(error)})
            lines.append((name, "", "", str(error)))
    return Outcome({"chips": chips}, columns(lines))
