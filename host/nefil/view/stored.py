"""A run folder, which may be growing."""

import csv
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from nefil import run_folder
from nefil.errors import InputError
from nefil.formats.text import read_text
from nefil.view.scenario_log import ScenarioLog
from nefil.view.status import status

_MOST_BYTES = 256 << 20
_T = TypeVar("_T")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not as nefil writes it"
        raise InputError(f"{path}: {cause}.") from None


class _Parsed(Generic[_T]):
    """A file's meaning, worked out again when the file is replaced."""

    def __init__(self, path: Path, parse: Callable[[str], _T]) -> None:
        self._path, self._parse = path, parse
        self._kept: tuple[object, _T] | None = None

    def __call__(self) -> _T:
        with _reading(self._path):
            stat = self._path.stat()
            stamp = (stat.st_ino, stat.st_mtime_ns, stat.st_size)
            if not self._kept or self._kept[0] != stamp:
                self._kept = stamp, self._parse(read_text(self._path, _MOST_BYTES))
            return self._kept[1]


@dataclass(frozen=True)
class StoredStream:
    path: Path
    rate_hz: float
    channels: tuple[int, ...]
    step: float
    unit: str

    @property
    def samples(self) -> int:
        with _reading(self.path):
            return self.path.stat().st_size // (2 * len(self.channels))

    def steps(self, start: int, stop: int) -> np.ndarray:
        """Samples × channels. It is mapped, so a few columns cost little however many there are."""
        if not 0 <= start <= stop <= self.samples:
            raise InputError(f"samples {start} to {stop} are not within the recording.")
        shape = (stop - start, len(self.channels))
        if start == stop:
            return np.zeros(shape, np.int16)
        with _reading(self.path):
            return np.asarray(np.memmap(self.path, "<i2", "r", 2 * start * shape[1], shape))


def _streams(header: Path, text: str) -> dict[str, StoredStream]:
    streams = {}
    for entry in json.loads(text)["continuous"]:
        first = entry["channels"][0]
        stream = streams[entry["stream_name"]] = StoredStream(
            header.parent / "continuous" / Path(entry["folder_name"]).name / "continuous.dat",
            float(entry["sample_rate"]),
            tuple(int(each["channel_name"].removeprefix("CH")) for each in entry["channels"]),
            float(first["bit_volts"]),
            str(first["units"]),
        )
        if not (0 < stream.rate_hz < np.inf and 0 < stream.step < np.inf):
            raise InputError(f"{header}: a stream's rate and bit_volts must be above 0.")
    return {"signal": streams["signal"], **streams}


def _result(text: str) -> dict[str, Any]:
    result = json.loads(text)
    result["gaps"] = [(int(gap["first_sample"]), int(gap["count"])) for gap in result["gaps"]]
    status(result, None)  # So that a fault in the file shows now, and is blamed on it.
    return result | {"chip": str(result["chip"]), "seconds": float(result["seconds"])}


class StoredRun:
    def __init__(self, path: Path) -> None:
        self.path = path
        if not (path / run_folder.RESULT).is_file():
            raise InputError(
                f"{path} is not a run: it has no {run_folder.RESULT}. Give the folder that "
                "`nefil run` made."
            )
        header = min((path / run_folder.RECORDING).glob("*/*/*/structure.oebin"), default=None)
        if not header:
            raise InputError(f"{path} has no recording.")
        self.streams = _Parsed(header, lambda text: _streams(header, text))
        self.result = _Parsed(path / run_folder.RESULT, _result)
        self.log = _Parsed(path / run_folder.SCENARIO, ScenarioLog)
        self.result(), self.log()
        self.positions_um = self._positions_um(self.streams()["signal"].channels)

    def _positions_um(self, channels: tuple[int, ...]) -> list[tuple[float, float]]:
        """Without the truth, the channels lie in a square."""
        path = self.path / run_folder.TRUTH / "channels.csv"
        try:
            with _reading(path):
                rows = csv.DictReader(read_text(path, _MOST_BYTES).splitlines())
                places = {int(r["channel"]): (float(r["x_um"]), float(r["y_um"])) for r in rows}
                return [places[channel] for channel in channels]
        except InputError:
            side = int(np.ceil(np.sqrt(len(channels))))
            return [(number % side, number // side) for number in range(len(channels))]

    def lost(self, start: int, stop: int) -> np.ndarray:
        """A flag for each of these samples. A gap is listed before its samples are on disk."""
        lost = np.zeros(stop - start, bool)
        for first, count in self.result()["gaps"]:
            if first < stop and first + count > start:
                lost[max(first - start, 0) : first + count - start] = True
        return lost
