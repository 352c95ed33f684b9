"""What a verb gives back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    data: dict[str, Any]
    """Printed with ``--json``."""
    text: str
    """Printed without it."""
    status: int = 0


def columns(rows: Sequence[Sequence[object]], indent: str = "") -> str:
    """Rows as aligned text."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
