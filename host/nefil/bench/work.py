"""One row of the table, and how it is measured."""

import statistics
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from typing import Any

from nefil.errors import DeviceError, NefilError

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


def _prepared(side: Side | float, stack: ExitStack, notes: list[str]) -> Trial | None:
    if not callable(side):
        return lambda: side
    try:
        return stack.enter_context(side())
    except (NotRunError, DeviceError) as error:
        notes.append(f"not run: {error}")
        return None


def measure(work: Work, rounds: int) -> dict[str, Any]:
    """Medians. Each ratio is of two trials in a row, so a machine that slows down slows both."""
    notes: list[str] = []
    status = 0
    try:
        with ExitStack() as stack:
            own, peer = (_prepared(side, stack, notes) for side in (work.own, work.peer))
            pairs = [(own and own(), peer and peer()) for _ in range(work.rounds or rounds)]
    except NefilError as error:  # The other rows are still worth having.
        notes.append(f"failed: {error}")
        pairs, status = [(None, None)], error.exit_status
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
        "status": status,
    }
