"""The boards by name. Each is the ``BOARD`` of the module of that name."""

from importlib import import_module

from nefil_boards.board import Board

NAMES: tuple[str, ...] = ("ecpix5", "colorlight_i9", "ulx3s", "tang_nano_20k", "pynq_z2")


def find_board(name: str) -> Board:
    if name not in NAMES:
        raise KeyError(name)
    return import_module(f"nefil_boards.{name}").BOARD
