"""The ways in which samples lie in files.

All use plain reads: the pages of a memory map would stay resident as a file is read through.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from nefil.errors import InputError

_BLOCK_VALUES = 1 << 19


class Layout(Protocol):
    @property
    def samples(self) -> int: ...

    @property
    def channels(self) -> int: ...

    def read(self, start: int, stop: int) -> np.ndarray:
        """The stored numbers, samples × channels, for a range that lies within the file."""
        ...


@dataclass(frozen=True)
class Interleaved:
    """Every channel of one sample, then every channel of the next."""

    path: Path
    dtype: np.dtype
    samples: int
    channels: int
    offset_bytes: int = 0

    @classmethod
    def to_end(
        cls, path: Path, dtype: np.dtype, channels: int, offset_bytes: int = 0
    ) -> "Interleaved":
        """All the whole frames from the offset on. A cut-off last frame is left out."""
        samples = max(path.stat().st_size - offset_bytes, 0) // (channels * dtype.itemsize)
        return cls(path, dtype, samples, channels, offset_bytes)

    @property
    def spare_bytes(self) -> int:
        """Those after the last whole frame."""
        size_bytes = max(self.path.stat().st_size - self.offset_bytes, 0)
        return size_bytes % (self.channels * self.dtype.itemsize)

    def read(self, start: int, stop: int) -> np.ndarray:
        at_bytes = self.offset_bytes + start * self.channels * self.dtype.itemsize
        values = read_items(self.path, self.dtype, at_bytes, (stop - start) * self.channels)
        return values.reshape(-1, self.channels)


@dataclass(frozen=True)
class Planar:
    """Each channel in one piece. `planes` has each channel's file and byte offset."""

    planes: Sequence[tuple[Path, int]]
    dtype: np.dtype
    samples: int

    @classmethod
    def in_one_file(
        cls, path: Path, dtype: np.dtype, samples: int, channels: int, offset_bytes: int = 0
    ) -> "Planar":
        plane_bytes = samples * dtype.itemsize
        planes = [(path, offset_bytes + channel * plane_bytes) for channel in range(channels)]
        return cls(planes, dtype, samples)

    @property
    def channels(self) -> int:
        return len(self.planes)

    def read(self, start: int, stop: int) -> np.ndarray:
        skip_bytes = start * self.dtype.itemsize
        rows = [
            read_items(path, self.dtype, offset_bytes + skip_bytes, stop - start)
            for path, offset_bytes in self.planes
        ]
        return np.stack(rows).T


@dataclass(frozen=True)
class Records:
    """Records of a fixed size, with one field that is channels × samples of that record."""

    path: Path
    record: np.dtype
    field: str
    count: int
    offset_bytes: int

    @property
    def channels(self) -> int:
        return self.record[self.field].shape[0]

    @property
    def samples(self) -> int:
        return self.count * self.record[self.field].shape[1]

    def read(self, start: int, stop: int) -> np.ndarray:
        length = self.record[self.field].shape[1]
        first, skip = divmod(start, length)
        at_bytes = self.offset_bytes + first * self.record.itemsize
        records = read_items(self.path, self.record, at_bytes, -(-stop // length) - first)
        values = records[self.field].transpose(0, 2, 1).reshape(-1, self.channels)
        return values[skip : skip + stop - start]


def read_items(path: Path, dtype: np.dtype, offset_bytes: int, count: int) -> np.ndarray:
    try:
        with path.open("rb") as file:
            file.seek(offset_bytes)
            data = file.read(count * dtype.itemsize)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(data) < count * dtype.itemsize:
        raise InputError(f"{path}: the file became shorter while it was being read.")
    return np.frombuffer(data, dtype)


def blocks(layout: Layout, width: int | None = None) -> Iterator[tuple[int, int]]:
    """Ranges of a few megabytes that cover a layout, of which a sample costs `width` values."""
    step = max(_BLOCK_VALUES // (width or layout.channels), 1)
    for start in range(0, layout.samples, step):
        yield start, min(start + step, layout.samples)
