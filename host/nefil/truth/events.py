"""Every trial, pulse, movement and sweep of a run."""

import heapq
import itertools
import math
from collections.abc import Iterator

from nefil.signals.program import Event
from nefil.timeline import Stage
from nefil.truth.rows import Occurrence

_SLACK_S = 1e-9


def _occurrences(signal: int, event: Event, from_s: float, to_s: float) -> Iterator[Occurrence]:
    """One that is under way at either end of the span is cut there, as the stimulus cuts it."""
    first = max(math.floor((from_s - event.start_s) / event.period_s), 0)
    for number in range(first, event.count) if event.count else itertools.count(first):
        start_s = event.start_s + number * event.period_s
        if start_s > to_s - _SLACK_S:
            return
        if (end_s := start_s + event.duration_s) > from_s + _SLACK_S:
            yield Occurrence(max(start_s, from_s), min(end_s, to_s), event.kind, signal)


class Schedule:
    """Give it every stage in order, and then read it."""

    def __init__(self) -> None:
        self._ended: list[tuple[int, Event, float, float]] = []
        self._since_s: dict[tuple[int, Event], float] = {}

    def add(self, stage: Stage) -> None:
        now_s, events = max(stage.sample, 0) / stage.scenario.rate_hz, stage.program.events
        kinds = {event.kind for event in events}
        signals = (n for n, each in enumerate(stage.scenario.signals) if each["kind"] in kinds)
        running = {key: self._since_s.pop(key, now_s) for key in zip(signals, events, strict=True)}
        self._ended += [(*key, at_s, now_s) for key, at_s in self._since_s.items() if at_s < now_s]
        self._since_s = running

    def occurrences(self) -> Iterator[Occurrence]:
        """In the order of their starts. There may be no end to them."""
        running = [(*key, since_s, math.inf) for key, since_s in self._since_s.items()]
        return heapq.merge(*(_occurrences(*span) for span in (*self._ended, *running)))
