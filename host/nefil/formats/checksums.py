"""A stream's ``checksums.csv``. It grows with the samples, so a killed run has one too.

The row ``header`` covers the rate and the scales. A row ``data`` follows each second, and ``end``
the last sample; each has the CRC-32 of the data file from its start up to that many samples.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from nefil.crc import crc32
from nefil.formats.remembered import remembered

NAME = "checksums.csv"
_TITLES = b"part,samples,crc32"
_ROW = re.compile(rb"(header|data|end),([0-9]{1,18}),([0-9a-f]{8})\r?\n")
_LONGEST_ROW, _READ_BYTES = 64, 1 << 20


def header_crc(rate_hz: float, scales: Sequence[float]) -> int:
    """Of the numbers and not of their text, which an editor may save in another way."""
    return crc32(np.array([rate_hz, *scales], "<f8").tobytes())


def first_rows(rate_hz: float, scales: Sequence[float]) -> bytes:
    return _TITLES + b"\nheader,0,%08x\n" % header_crc(rate_hz, scales)


@dataclass(frozen=True)
class Tally:
    """What has been written so far. The rows do not depend on the sizes of the blocks."""

    samples_a_row: int
    samples: int = 0
    crc: int = 0

    def after(self, block: np.ndarray) -> tuple["Tally", bytes]:
        """The tally after these contiguous samples × channels, and the rows that they complete."""
        samples, crc, rows = self.samples, self.crc, b""
        while len(block):
            part, block = np.split(block, [self.samples_a_row - samples % self.samples_a_row])
            samples, crc = samples + len(part), crc32(part.data, crc)
            if samples % self.samples_a_row == 0:
                rows += b"data,%d,%08x\n" % (samples, crc)
        return replace(self, samples=samples, crc=crc), rows

    def last_row(self) -> bytes:
        return b"end,%d,%08x\n" % (self.samples, self.crc)


class Verdict(NamedTuple):
    damage: str | None
    unchecked_from: int | None = None
    """Where the checksums stop, if their writer did not finish."""


@remembered
def judge(checksums: Path, data: Path, frame_bytes: int, header: int) -> Verdict:
    """Reads the whole of ``data``. ``header`` is the ``header_crc`` of what its header states."""
    samples, crc, wrong, part = 0, 0, [], b""
    with checksums.open("rb") as rows, data.open("rb") as file:
        if rows.readline(_LONGEST_ROW).rstrip() != _TITLES:
            return Verdict(f"{NAME} itself cannot be read")
        while line := rows.readline(_LONGEST_ROW):
            if part and len(line) < _LONGEST_ROW and not line.endswith(b"\n"):
                break
            row = _ROW.fullmatch(line)
            if not row or int(row[2]) < samples or (row[1] == b"header") == bool(part):
                return Verdict(f"{NAME} itself cannot be read")
            part, stop, stated = row[1], int(row[2]), int(row[3], 16)
            if part == b"header":
                if stated != header:
                    return Verdict("its rate, scales or channel count are not those it was given")
                continue
            found = _crc_of_next(file, (stop - samples) * frame_bytes, crc)
            if found is None:
                return Verdict(f"it is cut off after {file.tell() // frame_bytes:,} samples")
            if found != stated:
                wrong.append((samples, stop))
            samples, crc = stop, stated
        if wrong:
            more = f", nor do {len(wrong) - 1:,} later stretches" * (len(wrong) > 1)
            first, stop = wrong[0]
            return Verdict(f"samples {first:,} to {stop - 1:,} do not fit their checksum{more}")
        if part == b"end" and file.read(1):
            return Verdict(f"it goes on after its last sample, {samples - 1:,}")
    return Verdict(None, None if part == b"end" else samples)


def _crc_of_next(file: BinaryIO, size_bytes: int, crc: int) -> int | None:
    while size_bytes:
        if not (data := file.read(min(size_bytes, _READ_BYTES))):
            return None
        size_bytes, crc = size_bytes - len(data), crc32(data, crc)
    return crc
