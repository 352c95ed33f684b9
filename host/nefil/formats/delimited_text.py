"""Rows of numbers in text, as scripts and spreadsheets save them in any locale."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.text import read_lines

_LONGEST_LINE = 1 << 17
_MOST_HEADING_LINES, _SNIFFED_LINES, _BLOCK_VALUES = 200, 100, 1 << 16
_NUMBER = r"[+-]?(?:[0-9][0-9.,]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_VALUE = re.compile(rf"{_NUMBER}|[+-]?(?:nan|inf)|#?n/?a|null|#[a-z/0]+[!?]", re.IGNORECASE)
_DATA_LINE = re.compile(rf"[\s\",;|]*{_NUMBER}(?:[\s\",;|]|$)")
# A mark that cannot stand between thousands: not three digits after it, or a 0 or four before.
_DECIMAL = re.compile(r"[.,](?![0-9]{3}(?![0-9eE]))|(?:(?<![0-9])0?|[0-9]{4})[.,]")
_HALVES = re.compile(r"(?:[+-]?[0-9]+,[0-9]+(?:[eE][+-]?[0-9]+)?(?:,|$))+")
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\xa0": " ", "\u202f": " "})

_Row = tuple[int, list[str]]
"""A line's number, and its cells without the empty ones at the end."""


class DelimitedText:
    """``headings`` are the rows above the numbers. ``blocks`` can be read once."""

    def __init__(self, path: Path, channels: int | None) -> None:
        self.path = path
        self.notes: list[str] = []
        lines = (line.translate(_PLAIN) for line in read_lines(path, _LONGEST_LINE))
        head = list(islice(lines, _MOST_HEADING_LINES + _SNIFFED_LINES))
        sniffed = [line.strip() for line in head if _DATA_LINE.match(line)][-_SNIFFED_LINES:]
        self._delimiter = _delimiter(sniffed)
        rows = list(self._split(head))
        first = next((k for k, (_, cells) in enumerate(rows) if self._is_data(cells)), None)
        if first is None:
            raise InputError(f"{path}: it has no row of numbers. Give one row for each sample.")
        self.headings = [cells for _, cells in rows[:first] if any(cells)]
        if self._delimiter == "," and all(map(_HALVES.fullmatch, sniffed)):
            self._delimiter = self._settle_commas(len(rows[first][1]), channels)
        self._rows = islice(self._split(chain(head, lines)), first, None)
        self.width = len(next(islice(self._split(head), first, None))[1])
        if above := [row for row in rows[:first] if any(row[1])]:
            self._judge_last_heading(*above[-1])
        self._marks: set[str] = set()
        self._has_decimals = self._has_whole = False

    def _split(self, lines: Iterable[str]) -> Iterator[_Row]:
        for number, line in enumerate(lines, 1):
            line = line.removeprefix("#").lstrip(" ") if line.startswith("# ") else line
            if self._delimiter == " ":
                cells = line.replace('"', "").split()
            elif '"' in line:
                cells = next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
            else:
                cells = line.split(self._delimiter)
            while cells and not cells[-1].strip():
                cells.pop()
            # A row of delimiters alone may stand for a sample, which a blank line does not.
            yield number, cells or [""] * bool(line.strip())

    def _is_data(self, cells: list[str]) -> bool:
        filled = [cell.strip() for cell in cells if cell.strip()]
        if not filled or not _VALUE.fullmatch(filled[0]):
            return False
        # pandas names the columns 0, 1, 2 unless it is told otherwise.
        counted = [[str(start + k) for k in range(len(filled))] for start in (0, 1)]
        if filled not in counted or self.notes or len(cells) == 1:
            return True
        if len(filled) == len(cells) == 2:
            raise InputError(
                f"{self.path}: its first row, {' and '.join(filled)}, could be a sample or the "
                "columns' names. Name the columns in words, such as ch0 and ch1."
            )
        self.notes.append(f"The first row of {self.path.name} was taken for the columns' names.")
        return False

    def _judge_last_heading(self, number: int, cells: list[str]) -> None:
        """A first sample whose first cell is spoilt must not pass for the columns' names."""
        rest = [cell.strip() for cell in cells[1:]]
        if self.notes or not 1 < len(cells) == self.width or not all(map(_VALUE.fullmatch, rest)):
            return
        if not all(map(str.isdecimal, rest)):
            raise InputError(
                f"{self.path}: line {number}, column 1: {cells[0][:40]!r} is not a number. "
                "Mend it, or take the line out."
            )
        self.notes.append(f"Line {number} of {self.path.name} was taken for a heading.")

    def _settle_commas(self, cells: int, channels: int | None) -> str:
        """Rows such as 12,5 are one number with a decimal comma, or two."""
        named = len(self.headings[-1]) if self.headings else None
        if cells in (named, channels):
            return ","
        if cells == 2 and channels == 1:
            return ";"
        raise InputError(
            f"{self.path}: its commas are ambiguous: they could part {cells} columns, or mark "
            "decimals. Save it with points for decimals, or give --input-channels "
            "(`file_channels` in a scenario)."
        )

    def blocks(self, timed: bool) -> Iterator[np.ndarray]:
        """float64, rows × ``width``. ``timed`` says that a column would show a missing row."""
        rows = self._whole_rows(timed)
        while block := list(islice(rows, max(_BLOCK_VALUES // self.width, 16))):
            yield self._numbers(block)
        comma = "," in self._marks
        doubtful = comma or (self._marks and self._delimiter == ";" and self._has_whole)
        if doubtful and not self._has_decimals:
            raise InputError(
                f"{self.path}: numbers such as 1{',' if comma else '.'}234 are ambiguous: the mark "
                "could part thousands or decimals. Save it with commas between the columns, "
                "points for decimals, and no marks between thousands."
            )

    def _whole_rows(self, timed: bool) -> Iterator[_Row]:
        """An empty or short row is harmless only at the end."""
        odd: _Row | None = None
        for number, cells in self._rows:
            if not any(cells):
                if not odd and not timed and (cells or self.width == 1):
                    odd = number, []
            elif odd or len(cells) > self.width:
                number, cells = odd or (number, cells)
                raise InputError(
                    f"{self.path}: line {number} has {len(cells)} values, and the first row has "
                    f"{self.width}. Give every row a number in every column."
                )
            elif len(cells) < self.width:
                odd = number, cells
            else:
                yield number, cells
        if odd and odd[1]:
            self.notes.append(f"Line {odd[0]} of {self.path.name} is cut off, and was left out.")

    def _numbers(self, rows: list[_Row]) -> np.ndarray:
        text = "\n".join("\n".join(cells) for _, cells in rows)
        self._marks |= {mark for mark in ".," if mark in text}
        self._has_decimals = self._has_decimals or bool(_DECIMAL.search(text))
        self._has_whole |= text.count(".") < len(rows) * self.width
        if len(self._marks) > 1:
            number = next(n for n, cells in rows if re.search("[.,]", "".join(cells)))
            raise InputError(
                f"{self.path}: from about line {number} its numbers have both points and commas, "
                "which is ambiguous. Write points for decimals, and no marks between thousands."
            )
        cells = text.replace(",", ".").replace("_", "?").split("\n")
        try:
            return np.array(cells, np.float64).reshape(len(rows), self.width)
        except ValueError:
            row, column = divmod(next(k for k, c in enumerate(cells) if _fails(c)), self.width)
            raise InputError(
                f"{self.path}: line {rows[row][0]}, column {column + 1}: "
                f"{rows[row][1][column][:40]!r} is not a number. Mend it, or take it out."
            ) from None


def _fails(cell: str) -> bool:
    try:
        np.array([cell], np.float64)
    except ValueError:
        return True
    return False


def _delimiter(lines: list[str]) -> str:
    """A comma comes last, as it may also mark decimals."""
    for delimiter, pattern in ((";", ";"), ("\t", "\t"), ("|", r"\|"), (" ", r"[0-9.] +[+\-0-9.]")):
        if 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines):
            return delimiter
    return ","
