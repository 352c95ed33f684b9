"""Verilog from LiteX, with its printer mended where Migen and Verilog would disagree."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from litex.gen.fhdl import verilog

_stock_slice = verilog._generate_slice


def _constant(node: Any) -> tuple[str, bool]:
    # LiteX prints a signed constant unsigned, which makes the whole expression unsigned.
    if not node.signed:
        return f"{node.nbits}'d{node.value}", False
    size = f"{node.nbits + 1}'sd{abs(node.value)}"
    return f"(-{size})" if node.value < 0 else size, True


def _slice(namespace: Any, node: Any) -> tuple[str, bool]:
    # LiteX takes a slice of a signed signal for signed. In Verilog no slice is.
    return _stock_slice(namespace, node)[0], False


verilog._generate_constant = _constant
verilog._generate_slice = _slice


@contextlib.contextmanager
def litex_log(path: Path) -> Iterator[None]:
    """Sends what LiteX says while it elaborates to a file."""
    root = logging.getLogger()
    handlers, level = root.handlers, root.level
    with path.open("a", encoding="utf-8") as log:
        root.handlers = [logging.StreamHandler(log)]
        root.setLevel(logging.INFO)
        try:
            yield
        finally:
            root.handlers = handlers
            root.setLevel(level)


def write_verilog(output: Any, path: Path) -> None:
    """Writes a conversion's source, and its memories' contents beside it."""
    path.write_text(output.main_source, encoding="utf-8")
    for name, content in output.data_files.items():
        path.with_name(name).write_text(content, encoding="utf-8")
