"""One row of the table, and how it is measured."""

import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from nefil.errors import NefilError

REAL_TIME = "× real time"
Trial = Callable[[], float]
"""Does the work once, and returns its figure."""
Side = Callable[[], AbstractContextManager[Trial]]
"""Sets up what is not timed. It raises ``NotRunError`` if something is missing."""


class NotRunError(Exception):
    """The message says what is missing."""


@dataclass(frozen=True)
class Work:
    key: str
    name: str
    unit: str
    """Of a speed, or ``s`` for a wait."""
    own: Side
    peer_name: str
    peer: Side | float
    target: float
    """For the ratio."""
    rounds: int | None = None
    """Where it is not the user's to choose."""


def per_second(amount: float, job: Callable[[], object]) -> Trial:
    """The job runs once here, so that no trial pays for compiling or loading."""
    job()

    def trial() -> float:
        began_s = time.perf_counter()
        job()
        return amount / (time.perf_counter() - began_s)

    return trial


@contextmanager
def _prepared(side: Side | float, notes: list[str]) -> Iterator[Trial | None]:
    if not callable(side):
        yield lambda: side
        return
    entered = False
    try:
        with side() as trial:
            entered = True
            yield trial
    except (NotRunError, NefilError) as error:
        if entered:
            raise
        notes.append(f"not run: {error}")
        yield None


def measure(work: Work, rounds: int) -> dict[str, Any]:
    """Medians. Each ratio is of two trials in a row, so a machine that slows down slows both."""
    notes: list[str] = []
    with _prepared(work.own, notes) as own, _prepared(work.peer, notes) as peer:
        pairs = [(own and own(), peer and peer()) for _ in range(work.rounds or rounds)]
    owns, peers = ([each for each in side if each is not None] for side in zip(*pairs, strict=True))
    ratios = [b / a if work.unit == "s" else a / b for a, b in zip(owns, peers, strict=False)]
    ratio = statistics.median(ratios) if ratios else None
    return {
        "key": work.key,
        "name": work.name,
        "unit": work.unit,
        "nefil": statistics.median(owns) if owns else None,
        "peer": statistics.median(peers) if peers else None,
        "peer_name": work.peer_name,
        "ratio": ratio,
        "ratio_low": min(ratios, default=None),
        "ratio_high": max(ratios, default=None),
        "target": work.target,
        "met": None if ratio is None else ratio >= work.target,
        "note": "; ".join(notes),
    }
