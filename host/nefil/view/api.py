"""What the page can ask."""

import contextlib
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from nefil.errors import InputError, unknown
from nefil.parameters import Flag, Integer, Parameter, blamed
from nefil.units import parse_channels
from nefil.view import controls
from nefil.view.reduce import HIGH_PASS_HZ, Reducer
from nefil.view.remote import Remote
from nefil.view.scenario_log import as_text
from nefil.view.status import status
from nefil.view.stored import StoredRun

MOST_LANES, MOST_SAMPLES = 64, 1 << 20
_MOST_BINS = 1 << 14
_CORE_SHARE = 0.15
"""The most of one core that all viewers together get, while the run goes on."""
_SAVED_UP_S = 0.5
_LOWEST_FILTERED_HZ = 4 * HIGH_PASS_HZ

Query = Mapping[str, str]


def _read(query: Query, parameter: Parameter) -> Any:
    with blamed(parameter.name):
        return parameter.parse(query.get(parameter.name, parameter.default))


def _number(query: Query, name: str, least: int, most: int) -> int:
    return _read(query, Integer(name, "", least, (least, most)))


class Api:
    """It shows ``stored``, or else the folder of the run that ``remote`` is a tap of."""

    def __init__(self, stored: StoredRun | None, remote: Remote | None = None) -> None:
        self._stored, self._remote = stored, remote
        self.notes: list[str] = []
        self._turn, self._rested_s = threading.Lock(), 0.0

    @property
    def _under_way(self) -> bool:
        return bool(self._remote and not self._remote.ended)

    @contextlib.contextmanager
    def _sparingly(self) -> Iterator[None]:
        with self._turn:
            if self._under_way:
                time.sleep(max(self._rested_s - time.monotonic(), 0))
            began_s, used_s = time.monotonic(), time.thread_time()
            try:
                yield
            finally:
                self._rested_s = max(self._rested_s, began_s - _SAVED_UP_S)
                self._rested_s += (time.thread_time() - used_s) / _CORE_SHARE

    def ask(self, name: str, query: Query) -> Any:
        """JSON values or bytes. ``None`` until the run has its first samples."""
        questions = ("about", "state", "values", "lanes", "traces", "spectrum", "activity")
        if name not in questions:
            raise InputError(unknown("question", name, questions))
        with self._sparingly():
            if not self._stored and self._remote and self._remote.run:
                self._stored = StoredRun(Path(self._remote.run.result.folder))
            return self._stored and getattr(self, f"_{name}")(self._stored, query)

    def change(self, request: Any) -> dict[str, int]:
        if not self._remote:
            raise InputError("only the page of `nefil run --view` can change a run.")
        return {"sample": self._remote.change(lambda now: controls.applied(now, request))}

    def _about(self, run: StoredRun, query: Query) -> dict[str, Any]:
        result, streams = run.result(), run.streams()
        signal = streams["signal"]
        return {
            **{key: result.get(key) for key in ("chip", "target", "seconds")},
            "folder": str(run.path),
            "rate_hz": signal.rate_hz,
            "channels": signal.channels,
            "positions_um": run.positions_um,
            "units": {name: stream.unit for name, stream in streams.items()},
            "most_samples": MOST_SAMPLES,
            "high_pass_hz": HIGH_PASS_HZ if signal.rate_hz >= _LOWEST_FILTERED_HZ else None,
            **controls.definitions(result["chip"]),
        }

    def _state(self, run: StoredRun, query: Query) -> dict[str, Any]:
        live = self._remote.run if self._remote and self._under_way else None
        streams = run.streams()
        state = status(run.result(), live)
        return state | {
            "samples": min(stream.samples for stream in streams.values()),
            "step_uv": streams["signal"].step,
            "changes": [(each.from_s, each.news) for each in run.log().standings[1:]],
            "notes": list(dict.fromkeys([*self.notes, *state["notes"]])),
        }

    def _values(self, run: StoredRun, query: Query) -> dict[str, Any]:
        """After so many ``changes``: the settings, the signals' titles, and one signal's keys."""
        standings = run.log().standings
        standing = standings[_number(query, "changes", 0, len(standings) - 1)]
        number = min(_number(query, "signal", 0, 1 << 30), len(standing.signals) - 1)
        return {
            "settings": {key: as_text(value) for key, value in standing.settings.items()},
            "signals": [(each["kind"], each["channels"]) for each in standing.signals],
            "signal": number,
            "keys": {k: as_text(v) for k, v in (standing.signals or [{}])[number].items()},
        }

    @staticmethod
    def _reducer(run: StoredRun, query: Query) -> Reducer:
        streams, name = run.streams(), query.get("stream", "signal")
        if name not in streams:
            raise InputError(unknown("stream", name, streams))
        high_pass = _read(query, Flag("high_pass", ""))
        if high_pass and streams[name].rate_hz < _LOWEST_FILTERED_HZ:
            raise InputError("high_pass: the rate is too low for it.")
        return Reducer(run, streams[name], high_pass)

    @staticmethod
    def _columns(reducer: Reducer, query: Query) -> list[int]:
        columns = {channel: column for column, channel in enumerate(reducer.stream.channels)}
        text = query.get("channels", "")
        chosen = list(columns) if text == "all" else parse_channels(text, max(columns) + 1)
        if absent := [channel for channel in chosen if channel not in columns]:
            raise InputError(f"channel {absent[0]} is not in the recording.")
        if len(chosen) > MOST_LANES:
            raise InputError(f"{len(chosen)} channels are too many. Give {MOST_LANES} at most.")
        return [columns[channel] for channel in chosen]

    def _lanes(self, run: StoredRun, query: Query) -> list[int]:
        """The channels that a user's text names."""
        reducer = self._reducer(run, query)
        return [reducer.stream.channels[column] for column in self._columns(reducer, query)]

    def _traces(self, run: StoredRun, query: Query) -> bytes:
        reducer, width = self._reducer(run, query), _number(query, "width", 1, MOST_SAMPLES)
        count = _number(query, "count", 0, min(_MOST_BINS, 4 * MOST_SAMPLES // width))
        first = _number(query, "first", 0, 1 << 52)
        return reducer.envelope(self._columns(reducer, query), first, count, width).tobytes()

    def _spectrum(self, run: StoredRun, query: Query) -> dict[str, object] | None:
        reducer = self._reducer(run, query)
        stop = _number(query, "stop", 0, reducer.stream.samples)
        return reducer.spectrum(self._columns(reducer, query)[0], stop)

    def _activity(self, run: StoredRun, query: Query) -> dict[str, object] | None:
        reducer = self._reducer(run, query)
        return reducer.activity(_number(query, "stop", 0, reducer.stream.samples))
