"""A CSV file that grows."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path


class Table:
    """Rows are on disk when ``add`` returns, so a killed run keeps its truth."""

    def __init__(self, path: Path, columns: str) -> None:
        self._path = path
        self.add([columns.split()])

    def add(self, rows: Iterable[Sequence[object]]) -> None:
        with self._path.open("a", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(
                [f"{cell:z.12g}" if isinstance(cell, float) else cell for cell in row]
                for row in rows
            )
