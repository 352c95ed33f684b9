"""The boards by name. Each is the ``BOARD`` of the module of that name."""

from importlib import import_module

from nefil_boards.board import Board

NAMES: tuple[str, ...] = ()


def find_board(name: str) -> Board:
    if name not in NAMES:
        raise KeyError(name)
    return import_module(f"nefil_boards.{name}").BOARD
