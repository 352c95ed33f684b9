"""Packets as bytes, and batches of them as arrays."""

import struct

import numpy as np

from nefil.crc import crc32
from nefil_gateware.capture import spec
from nefil_gateware.capture.spec import Field, Kind

MAX_WORDS = spec.HEADER_WORDS + spec.PAYLOAD_WORDS + 1
ROW_WORDS = MAX_WORDS + 1
"""A word more than any packet, so that one which is too long shows as such."""
EMPTY_BYTES = 4 * (spec.HEADER_WORDS + 1)
WORD_MASK = 0xFFFFFFFF
_CRC_RESIDUE = 0x2144DF1C


def ahead(count: int, other: int) -> int:
    """How far one wrapping 32-bit count is ahead of another; negative if it is behind."""
    return (count - other + (1 << 31) & WORD_MASK) - (1 << 31)


def packet(
    kind: Kind, run: int, sequence: int, frame: int = 0, offset: int = 0, payload: bytes = b""
) -> bytes:
    first = spec.MAGIC | kind << spec.KIND_SHIFT | len(payload) // 4 << spec.LENGTH_SHIFT
    body = struct.pack("<3IQI8x", first, run, sequence & WORD_MASK, frame, offset) + payload
    return body + struct.pack("<I", crc32(body))


def kinds(rows: np.ndarray) -> np.ndarray:
    return rows[..., Field.TYPE] >> spec.KIND_SHIFT & 0xF


def lengths(rows: np.ndarray) -> np.ndarray:
    return rows[..., Field.TYPE] >> spec.LENGTH_SHIFT


def is_sound(data: bytes | memoryview) -> bool:
    return crc32(data) == _CRC_RESIDUE


class Batch:
    """Room for packets as they arrive, one a row."""

    def __init__(self, capacity: int = 1024) -> None:
        self.rows = np.zeros((capacity, ROW_WORDS), "<u4")
        self.sizes = np.zeros(capacity, np.uint32)
        self.bytes = self.rows.data.cast("B")
        starts = range(0, self.rows.nbytes, 4 * ROW_WORDS)
        self._full = [self.bytes[at : at + 4 * MAX_WORDS] for at in starts]
        """Most packets are full, and a slice costs more than its CRC."""

    def put(self, row: int, data: bytes | bytearray) -> None:
        data, start = data[: 4 * ROW_WORDS], 4 * ROW_WORDS * row
        self.bytes[start : start + len(data)] = data
        self.sizes[row] = len(data)

    def sound(self, count: int) -> np.ndarray:
        """Those of the first ``count`` rows whose magic, length and CRC are right."""
        rows, sizes = self.rows[:count], self.sizes[:count]
        good = (rows[:, Field.TYPE] & 0xFFFF == spec.MAGIC) & (sizes <= 4 * MAX_WORDS)
        good &= sizes == EMPTY_BYTES + 4 * lengths(rows)
        packets = self._full[:count]
        for row in np.flatnonzero(sizes < 4 * MAX_WORDS).tolist():
            packets[row] = packets[row][: sizes[row]]
        good &= np.fromiter(map(crc32, packets), np.uint32, count) == _CRC_RESIDUE
        return rows if good.all() else rows[good]
