"""A run folder, opened for another tool."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from nefil import run_folder
from nefil.errors import InputError
from nefil.formats import checksums, open_source
from nefil.formats.layouts import Interleaved, blocks
from nefil.formats.text import read_text
from nefil.lab.truth_files import read_columns

SIGNAL = "signal"
_MOST_BYTES = 256 << 20


@dataclass(frozen=True)
class StoredStream:
    name: str
    doc: str
    layout: Interleaved
    step: float
    unit: str

    def blocks(self) -> Iterator[np.ndarray]:
        return (self.layout.read(start, stop) for start, stop in blocks(self.layout))


class StoredRun:
    """``channels`` has the chip's number of each recorded column."""

    def __init__(self, folder: Path) -> None:
        headers = sorted((folder / run_folder.RECORDING).glob("*/*/*/structure.oebin"))
        if not folder.exists():
            raise InputError(f"{folder}: no such folder.")
        if len(headers) != 1 or not (folder / run_folder.RESULT).is_file():
            raise InputError(
                f"{folder} is not a run. Give the folder that `nefil run` wrote, which holds "
                f"{run_folder.RESULT} and {run_folder.RECORDING}/."
            )
        # The replay's reader knows how the signal can be damaged.
        source = open_source(folder)
        self.folder, self.truth = folder, folder / run_folder.TRUTH
        self.rate_hz, self.samples = source.rate_hz, source.samples
        self.scenario_toml = read_text(folder / run_folder.SCENARIO, _MOST_BYTES)
        written_s = (folder / run_folder.SCENARIO).stat().st_mtime
        self.started = min(datetime.fromtimestamp(written_s, UTC), datetime.now(UTC))
        result_text = read_text(folder / run_folder.RESULT, _MOST_BYTES)
        try:
            self.result: dict[str, Any] = json.loads(result_text)
            self.chip: str = self.result["chip"]
            self.complete: bool = self.result["complete"]
            self.gaps = [
                (gap["first_sample"], min(gap["count"], self.samples - gap["first_sample"]))
                for gap in self.result["gaps"]
                if gap["first_sample"] < self.samples
            ]
            entries = json.loads(headers[0].read_bytes())["continuous"]
            self.streams = {each["stream_name"]: _stream(headers[0], each) for each in entries}
            self.signal = self.streams[SIGNAL]
            self.channel_names = [each["channel_name"] for each in entries[0]["channels"]]
            self.channels = [int(name.removeprefix("CH")) for name in self.channel_names]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{folder}: {run_folder.RESULT} or the recording's header is not as nefil wrote "
                f"it: {error!r}."
            ) from None

    def cautions(self) -> list[str]:
        """What must not be lost on the way to another tool."""
        said = []
        if not self.complete:
            said.append(f"The run ended early, after {self.samples:,} samples.")
        if self.gaps:
            lost = sum(count for _, count in self.gaps)
            said.append(f"{lost:,} samples were lost and filled, from sample {self.gaps[0][0]:,}.")
        return said

    def sites(self) -> dict[str, np.ndarray]:
        """``channels.csv``, in the order of the recording's columns."""
        path, numbers = self.truth / "channels.csv", ("x_um", "y_um", "impedance_ohm")
        table = read_columns(path, channel=int, site=str, **dict.fromkeys(numbers, float))
        row_of = {channel: row for row, channel in enumerate(table["channel"].tolist())}
        if absent := set(self.channels) - row_of.keys():
            raise InputError(f"{path}: it has no row for channel {min(absent)}.")
        rows = [row_of[channel] for channel in self.channels]
        return {name: column[rows] for name, column in table.items()}

    def events(self) -> dict[str, np.ndarray]:
        path = self.truth / "events.csv"
        table = read_columns(path, kind=str, signal=int, sample=int, time_s=float, duration_s=float)
        return {name: column[table["sample"] < self.samples] for name, column in table.items()}

    def changes(self) -> dict[str, np.ndarray]:
        csv_path = self.truth / "changes.csv"
        table = read_columns(csv_path, sample=int, key=str, value=str)
        return {name: column[table["sample"] < self.samples] for name, column in table.items()}

    def faults(self) -> dict[str, np.ndarray] | None:
        if not (path := self.truth / "faults.csv").exists():
            return None
        times = {"first_sample": int, "time_s": float, "duration_s": float}
        table = read_columns(path, kind=str, channels=str, **times)
        begun = table["first_sample"] < self.samples
        return {name: column[begun] for name, column in table.items()} if begun.any() else None

    def flagged(self) -> list[tuple[str, dict[str, int]]]:
        """Each channel's span of clipped samples, and of invalid ones."""
        return [
            (what, row) for what in ("clipping", "invalid") for row in self.result.get(what, ())
        ]

    def probes(self) -> Any:
        """A probeinterface group, wired to the recording's columns."""
        import probeinterface

        path = self.truth / "probe.json"
        try:
            return probeinterface.read_probeinterface(path)
        except Exception as error:  # The library lets through whatever a wrong file provokes.
            raise InputError(f"{path}: cannot be read as a probe: {error}.") from None


def _stream(header: Path, entry: dict[str, Any]) -> StoredStream:
    path = header.parent / "continuous" / entry["folder_name"] / "continuous.dat"
    first, steps = entry["channels"][0], [each["bit_volts"] for each in entry["channels"]]
    layout = Interleaved.to_end(path, np.dtype("<i2"), len(steps))
    if entry["stream_name"] != SIGNAL and (sums := path.with_name(checksums.NAME)).is_file():
        stated = checksums.header_crc(entry["sample_rate"], steps)
        if damage := checksums.judge(sums, path, 2 * len(steps), stated).damage:
            raise InputError(f"{path.parent}: the recording is damaged: {damage}.")
    return StoredStream(
        entry["stream_name"], first["description"], layout, first["bit_volts"], first["units"]
    )
