"""Write a run as NWB or EDF."""

import argparse
from pathlib import Path

from nefil.cli.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=Path, metavar="RUN", help="a run folder")
    parser.add_argument("out", type=Path, metavar="OUT", help="a name that ends in .nwb or .edf")
    parser.add_argument("--force", action="store_true", help="replace OUT")


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.convert import convert

    done = convert(arguments.run, arguments.out, arguments.force)
    lines = [
        f"{done['file']}: {done['channels']} channels of {done['chip']}, {done['samples']:,} "
        f"samples at {done['rate_hz']:g} Hz",
        *(f"  note  {warning}" for warning in done["warnings"]),
    ]
    return Outcome(done, "\n".join(lines))
