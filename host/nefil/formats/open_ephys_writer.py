"""Writes Open Ephys binary as samples arrive. A killed process leaves a readable folder."""

import json
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, NamedTuple, Self

import numpy as np

from nefil.formats.growing_npy import GrowingNpy
from nefil.formats.stream_info import StreamInfo

# Readers choose between the old and new file names by this version.
_GUI_VERSION = "0.6.7"
_SOURCE, _SOURCE_ID, _NODE_ID = "nefil", 100, 101
_TTL_LINES = 64


class _Stream(NamedTuple):
    info: StreamInfo
    data: BinaryIO
    numbers: GrowingNpy
    seconds: GrowingNpy


class OpenEphysWriter:
    """One recording under `folder`, which must not hold one already."""

    def __init__(self, folder: Path, streams: Sequence[StreamInfo]) -> None:
        _check_streams(streams)
        root = folder / f"Record Node {_NODE_ID}" / "experiment1" / "recording1"
        ttl = root / "events" / _folder_name(streams[0]) / "TTL"
        self._ttl_rate_hz = streams[0].rate_hz
        self._ttl_word = 0
        self._files = ExitStack()
        try:
            self._streams = {info.name: self._create_stream(root, info) for info in streams}
            self._ttl_numbers = GrowingNpy(self._create(ttl / "sample_numbers.npy"), "<i8")
            self._ttl_seconds = GrowingNpy(self._create(ttl / "timestamps.npy"), "<f8")
            self._ttl_words = GrowingNpy(self._create(ttl / "full_words.npy"), "<u8")
            self._ttl_states = GrowingNpy(self._create(ttl / "states.npy"), "<i2")
            # Readers find a recording by its header, so that appears last, and whole.
            draft = root / "structure.tmp"
            draft.write_text(json.dumps(_structure(streams), indent=1) + "\n", encoding="utf-8")
            draft.replace(root / "structure.oebin")
        except BaseException:
            self.close()
            raise

    def append(self, name: str, samples: np.ndarray) -> None:
        """Add int16 samples × channels to the stream of that name."""
        stream = self._streams[name]
        channels = len(stream.info.channels)
        if samples.dtype.name != "int16" or samples.shape[1:] != (channels,):
            raise ValueError(
                f"stream {name!r} takes int16 samples × {channels}, "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        stream.data.write(np.ascontiguousarray(samples, "<i2").reshape(-1).data)
        stream.data.flush()
        numbers = np.arange(stream.numbers.length, stream.numbers.length + len(samples))
        stream.numbers.extend(numbers)
        stream.seconds.extend(numbers / stream.info.rate_hz)

    def mark(self, line: int, sample: int, rising: bool) -> None:
        """Add an edge on a TTL line, counted from 0, at a sample of the first stream.

        Give edges in the order of time.
        """
        if not 0 <= line < _TTL_LINES:
            raise ValueError(f"TTL lines are 0 to {_TTL_LINES - 1}, not {line}")
        bit = 1 << int(line)
        self._ttl_word = self._ttl_word | bit if rising else self._ttl_word & ~bit
        self._ttl_numbers.extend([sample])
        self._ttl_seconds.extend([sample / self._ttl_rate_hz])
        self._ttl_words.extend([self._ttl_word])
        # Readers index the other files by this one, so it must never be the longest.
        self._ttl_states.extend([line + 1 if rising else -(line + 1)])

    def close(self) -> None:
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _create(self, path: Path) -> BinaryIO:
        path.parent.mkdir(parents=True, exist_ok=True)
        return self._files.enter_context(path.open("xb"))

    def _create_stream(self, root: Path, info: StreamInfo) -> _Stream:
        folder = root / "continuous" / _folder_name(info)
        return _Stream(
            info,
            self._create(folder / "continuous.dat"),
            GrowingNpy(self._create(folder / "sample_numbers.npy"), "<i8"),
            GrowingNpy(self._create(folder / "timestamps.npy"), "<f8"),
        )


def _check_streams(streams: Sequence[StreamInfo]) -> None:
    if not streams or len({info.name for info in streams}) < len(streams):
        raise ValueError("a recording needs one or more streams, each with its own name")
    for info in streams:
        if not re.fullmatch(r"[\w-]+", info.name):
            raise ValueError(f"the stream name {info.name!r} cannot be part of a folder's name")
        if not 0 < len(set(info.channels)) == len(info.channels):
            raise ValueError(f"stream {info.name!r} needs one or more channels, none twice")
        if not (0 < info.rate_hz < np.inf and 0 < info.step_uv < np.inf):
            raise ValueError(f"stream {info.name!r} needs a rate and a step above 0")


def _folder_name(info: StreamInfo) -> str:
    return f"{_SOURCE}-{_SOURCE_ID}.{info.name}"


def _structure(streams: Sequence[StreamInfo]) -> dict[str, object]:
    ttl = {
        "folder_name": f"{_folder_name(streams[0])}/TTL/",
        "channel_name": "TTL",
        "description": "Marks set during the run",
        "identifier": "nefil.ttl",
        "sample_rate": float(streams[0].rate_hz),
        "type": "int16",
        "source_processor": _SOURCE,
        "stream_name": streams[0].name,
        "initial_state": 0,
    }
    continuous = [_stream_entry(info) for info in streams]
    return {"GUI version": _GUI_VERSION, "continuous": continuous, "events": [ttl], "spikes": []}


def _stream_entry(info: StreamInfo) -> dict[str, object]:
    channel = {
        "description": info.doc,
        "identifier": "nefil.continuous",
        "history": _SOURCE,
        "bit_volts": float(info.step_uv),
        "units": info.unit,
        "type": 0,
    }
    return {
        "folder_name": f"{_folder_name(info)}/",
        "sample_rate": float(info.rate_hz),
        "source_processor_name": _SOURCE,
        "source_processor_id": _SOURCE_ID,
        "stream_name": info.name,
        "recorded_processor": "Record Node",
        "recorded_processor_id": _NODE_ID,
        "num_channels": len(info.channels),
        "channels": [{"channel_name": f"CH{number}", **channel} for number in info.channels],
    }
