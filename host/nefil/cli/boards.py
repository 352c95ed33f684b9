"""List the boards, with their links and default builds, or one board's header."""

import argparse
from typing import TYPE_CHECKING, Any

from nefil.cli.outcome import Outcome, columns

if TYPE_CHECKING:
    from nefil_boards.board import Board

_HEADINGS = ("board", "link", "chip", "channels", "clock", "× real time", "datapath", "link")
_LEGEND = (
    "Speeds are calculated, with every channel running. A build serves any scenario with as many\n"
    "channels or fewer, and runs faster with fewer."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("board", nargs="?", metavar="BOARD", help="show this one in full")


def _facts(board: "Board") -> dict[str, Any]:
    from nefil.building import Sizes, emulator_on, sizes_of
    from nefil.chip import find_chip
    from nefil_boards.speed import speed

    emulators = [emulator_on(board, find_chip(name), Sizes()) for name in board.capacities]
    return {
        "name": board.name,
        "summary": board.summary,
        "device": board.device,
        "link": board.link.name,
        "link_bytes_per_s": round(board.link.payload_bytes_per_s(board.clock_hz)),
        "clock_hz": round(board.clock_hz),
        "header": dict(board.header),
        "capacity": [sizes_of(e) | speed(e, board.link, board.clock_hz) for e in emulators],
    }


def _table(boards: list[dict[str, Any]]) -> str:
    rows = [
        (
            *(board["name"], board["link"], build["chip"], build["channels"]),
            f"{board['clock_hz'] / 1e6:g} MHz",
            *(f"{build[f'{part}_factor']:.3g}" for part in ("realtime", "datapath", "link")),
            build["realtime_channels"] or "none",
        )
        for board in boards
        for build in board["capacity"]
    ]
    table = columns([(*_HEADINGS, "channels in real time"), *rows])
    return "\n".join([table, "", _LEGEND])


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.building import find_board
    from nefil_boards.registry import NAMES

    if arguments.board is None:
        boards = [_facts(find_board(name)) for name in NAMES]
        return Outcome({"boards": boards}, _table(boards))
    facts = _facts(find_board(arguments.board))
    defaults = [
        "{chip}: --channels {channels} --stages {stages} --tones {tones} --sources ".format(**build)
        + (",".join(build["sources"]) or "none")
        for build in facts["capacity"]
    ]
    parts = [
        "{summary} ({device})".format(**facts),
        _table([facts]),
        "\n".join(defaults),
        columns([("header", "FPGA pin"), *facts["header"].items()]),
    ]
    return Outcome(facts, "\n\n".join(parts))
