"""Writes Open Ephys binary as samples arrive. A killed process leaves a readable folder."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from nefil.formats import checksums, growing_npy
from nefil.formats.appending import append, replace_text, undone_on_failure
from nefil.formats.stream_info import StreamInfo
from nefil.recording import coarsened

# Readers choose between the old and new file names by this version.
_GUI_VERSION = "0.6.7"
_SOURCE, _SOURCE_ID, _NODE_ID = "nefil", 100, 101
_ROOT = f"Record Node {_NODE_ID}/experiment1/recording1"
_DATA = "continuous.dat"
_TTL_LINES, _RESTATED_VALUES = 64, 1 << 18
_ELECTRODE, _AUXILIARY = 0, 1
_TIMES = {"timestamps.npy": "<f8", "sample_numbers.npy": "<i8"}
# The GUI counts edges by the size of sample_numbers.npy, and neo by the header of states.npy. Each
# then indexes the other files. So values go in in this order, and headers in the reverse.
_EDGES = {"states.npy": "<i2", "full_words.npy": "<u8", **_TIMES}


class OpenEphysWriter:
    """One recording under `folder`, which must not hold one already.

    A write that fails is undone. `folder` may be set anew if it is moved meanwhile.
    """

    def __init__(self, folder: Path, streams: Sequence[StreamInfo]) -> None:
        _check_streams(streams)
        self.folder = folder
        self._infos, self._marked = {info.name: info for info in streams}, streams[0]
        self._tallies = {i.name: checksums.Tally(max(round(i.rate_hz), 1)) for i in streams}
        self._ttl_word, self._closed = 0, False
        (folder / _ROOT).mkdir(parents=True)
        for info in streams:
            _create(place := self._place(info.name), _TIMES)
            (place / _DATA).touch()
            scales = [info.step_uv] * len(info.channels)
            (place / checksums.NAME).write_bytes(checksums.first_rows(info.rate_hz, scales))
        _create(self._ttl_place(), _EDGES)
        (folder / _ROOT / "sync_messages.txt").write_bytes(b"".join(map(_sync_message, streams)))
        # Readers find a recording by its header, so that appears last, and whole.
        self._write_header()

    def _write_header(self) -> None:
        structure = json.dumps(_structure(list(self._infos.values())), indent=1)
        replace_text(self.folder / _ROOT / "structure.oebin", structure + "\n")

    def append(self, name: str, samples: np.ndarray) -> None:
        """Add int16 samples × channels to the stream of that name."""
        info, place, before = self._infos[name], self._place(name), self._tallies[name]
        if samples.dtype.name != "int16" or samples.shape[1:] != (len(info.channels),):
            raise ValueError(
                f"stream {name!r} takes int16 samples × {len(info.channels)}, "
                f"not {samples.dtype} of shape {samples.shape}"
            )
        samples = np.ascontiguousarray(samples, "<i2")
        after, rows = before.after(samples)
        numbers = np.arange(before.samples, after.samples)
        with undone_on_failure(*(place / file for file in (_DATA, *_TIMES))):
            append(place / _DATA, samples.reshape(-1).data)
            _extend(place, _TIMES, [numbers / info.rate_hz, numbers])
            if rows:
                append(place / checksums.NAME, rows)
        self._tallies[name] = after
        _publish(place, _TIMES)

    def restate(self, name: str, step_uv: float) -> None:
        """Write a stream's samples so far anew, in a coarser step."""
        info, place = self._infos[name], self._place(name)
        width, draft = len(info.channels), place / f".{_DATA}.new"
        tally = checksums.Tally(self._tallies[name].samples_a_row)
        rows = checksums.first_rows(info.rate_hz, [step_uv] * width)
        try:
            with (place / _DATA).open("rb") as old, draft.open("wb") as new:
                while data := old.read(2 * width * max(_RESTATED_VALUES // width, 1)):
                    steps = np.frombuffer(data, "<i2").reshape(-1, width)
                    steps = coarsened(steps, info.step_uv / step_uv).astype("<i2")
                    tally, more = tally.after(steps)
                    new.write(steps.data)
                    rows += more
            # The checksums go first: if a kill parts samples from their step, readers will know.
            replace_text(place / checksums.NAME, rows.decode())
            draft.replace(place / _DATA)
        finally:
            draft.unlink(missing_ok=True)
        self._infos[name], self._tallies[name] = replace(info, step_uv=step_uv), tally
        self._write_header()

    def mark(self, line: int, sample: int, rising: bool) -> None:
        """Add an edge on a TTL line, counted from 0, at a sample of the first stream.

        Give edges in the order of time.
        """
        if not 0 <= line < _TTL_LINES:
            raise ValueError(f"TTL lines are 0 to {_TTL_LINES - 1}, not {line}")
        bit, place = 1 << int(line), self._ttl_place()
        word = self._ttl_word | bit if rising else self._ttl_word & ~bit
        state = line + 1 if rising else -(line + 1)
        with undone_on_failure(*(place / file for file in _EDGES)):
            _extend(place, _EDGES, [state, word, sample / self._marked.rate_hz, sample])
        self._ttl_word = word
        _publish(place, _EDGES)

    def crc32(self, name: str) -> str:
        """Of a stream's data file so far."""
        return f"{self._tallies[name].crc:08x}"

    def close(self) -> None:
        was_closed, self._closed = self._closed, True
        for name, tally in () if was_closed else self._tallies.items():
            append(self._place(name) / checksums.NAME, tally.last_row())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _place(self, name: str) -> Path:
        return self.folder / _ROOT / "continuous" / _folder_name(self._infos[name])

    def _ttl_place(self) -> Path:
        return self.folder / _ROOT / "events" / _folder_name(self._marked) / "TTL"


def _create(place: Path, files: Mapping[str, str]) -> None:
    place.mkdir(parents=True)
    for name, dtype in files.items():
        (place / name).write_bytes(growing_npy.header(dtype, 0))


def _extend(place: Path, files: Mapping[str, str], columns: Sequence[ArrayLike]) -> None:
    for (name, dtype), values in zip(files.items(), columns, strict=True):
        append(place / name, np.asarray(values, dtype).tobytes())


def _publish(place: Path, files: Mapping[str, str]) -> None:
    for name, dtype in reversed(list(files.items())):
        growing_npy.publish(place / name, dtype)


def _sync_message(info: StreamInfo) -> bytes:
    """Open Ephys's MATLAB tools look each stream up here. The GUI's line with the time of day is
    left out, so that a scenario gives the same files on every run."""
    stream = f"{_SOURCE} ({_SOURCE_ID}) - {info.name}"
    return f"Start Time for {stream} @ {info.rate_hz:.12g} Hz: 0\r\n".encode()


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
        # The GUI ignores the units, and shows every electrode in µV.
        "type": _ELECTRODE if info.unit == "uV" else _AUXILIARY,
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
