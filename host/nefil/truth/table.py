"""A CSV file that grows."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from nefil.formats.appending import append

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_QUANTITY = re.compile(r"[+-][0-9.]+(?:e[+-]?[0-9]+)?(?: [A-Za-z/]+)?")


def as_text(cell: str) -> str:
    """With a quote in front where a spreadsheet would run it as a formula. Numbers stay."""
    return f"'{cell}" if _FORMULA.match(cell) and not _QUANTITY.fullmatch(cell) else cell


def _written(cell: object) -> object:
    if isinstance(cell, float):
        return f"{cell:z.12g}"
    return as_text(cell) if isinstance(cell, str) else cell


class Table:
    """Rows are on disk when ``add`` returns, so a killed run keeps its truth."""

    def __init__(self, path: Path, columns: str) -> None:
        self.path = path
        path.touch()
        self.add([columns.split()])

    def add(self, rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(map(_written, row) for row in rows)
        append(self.path, text.getvalue().encode("utf-8", "replace"))
