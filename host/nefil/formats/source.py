"""An open recording, read in microvolts a block at a time."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from nefil.errors import InputError
from nefil.formats.layouts import Layout, blocks


class Source:
    """A recording of `samples` × `channels` at `rate_hz`. It holds no file open.

    A value is (stored number − `zero`) × the channel's entry in `scales_uv`. `columns` picks
    the stored channels to read, where not all are electrodes. `numbers` are the channels' own,
    in rising order, and `notes` are sentences on what was left out or is in doubt.
    """

    def __init__(
        self,
        path: Path,
        format: str,
        layout: Layout,
        rate_hz: float,
        scales_uv: float | Sequence[float],
        *,
        zero: int = 0,
        columns: Sequence[int] | None = None,
        numbers: Sequence[int] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        if layout.samples < 1 or layout.channels < 1:
            raise InputError(f"{path}: the recording holds no samples.")
        if not 0 < rate_hz < math.inf:
            raise InputError(f"{path}: the header's sample rate, {rate_hz:g} Hz, is impossible.")
        self.path = path
        self.format = format
        self.rate_hz = float(rate_hz)
        self.samples = layout.samples
        self.channels = layout.channels if columns is None else len(columns)
        self.scales_uv = np.full(self.channels, scales_uv, dtype=np.float64)
        self.numbers = tuple(numbers or range(self.channels))
        self.notes = list(notes)
        self._layout = layout
        self._zero = zero
        self._columns = slice(None) if columns is None else list(columns)
        self._peaks_uv: np.ndarray | None = None

    def read(self, start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` as float64 µV, samples × channels. It ends with the file."""
        if not 0 <= start <= stop:
            raise ValueError(f"samples {start} to {stop} are not a range")
        stop = min(int(stop), self.samples)
        if start >= stop:
            return np.empty((0, self.channels))
        stored = self._layout.read(int(start), stop)[:, self._columns]
        # peaks_uv reports what is not finite, and says where.
        with np.errstate(over="ignore", invalid="ignore"):
            block_uv = stored.astype(np.float64, order="C")
            if self._zero:
                block_uv -= self._zero
            block_uv *= self.scales_uv
        return block_uv

    def peaks_uv(self) -> np.ndarray:
        """Each channel's largest magnitude. The first call reads the whole recording."""
        if self._peaks_uv is None:
            peaks_uv = np.zeros(self.channels)
            for start, stop in blocks(self._layout):
                block_uv = self.read(start, stop)
                peaks_uv = np.maximum(peaks_uv, np.abs(block_uv).max(axis=0))
                if not np.isfinite(peaks_uv).all():
                    row, channel = np.argwhere(~np.isfinite(block_uv))[0]
                    what = "NaN" if np.isnan(block_uv[row, channel]) else "infinite"
                    raise InputError(
                        f"{self.path}: channel {channel} is {what} at sample {start + row}. "
                        "Fill in or cut out such samples."
                    )
            self._peaks_uv = peaks_uv
        return self._peaks_uv.copy()


def cut_off_notes(file: Path, spare_bytes: int) -> list[str]:
    note = f"{file.name} is cut off, and its last {spare_bytes:,} bytes were left out."
    return [note] if spare_bytes else []
