"""Load a build onto its board, through openFPGALoader."""

import argparse
from pathlib import Path

from nefil.cli.outcome import Outcome


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="what `nefil build` made")
    add(
        "--to",
        choices=("ram", "flash"),
        default="ram",
        help="ram (default) lasts until power-off; flash replaces what the board boots",
    )
    add("--variant", metavar="NAME", help="openFPGALoader's name for the board, such as ecpix5_r03")
    add("--cable", metavar="NAME", help="openFPGALoader's name for another cable")


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.building import flash
    from nefil.progress import Progress

    to_flash = arguments.to == "flash"
    done = flash(arguments.folder, to_flash, arguments.variant, arguments.cable, Progress(True))
    text = "{board} has build {build_id} in its {to}. Reach it with --target {target}"
    return Outcome(done, text.format(**done))
