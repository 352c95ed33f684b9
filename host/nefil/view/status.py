"""How a run is doing: its phase and its counters of loss."""

from collections.abc import Mapping, Sequence
from typing import Any

from nefil.outlets.live import LiveRun


def _tally(rows: Sequence[Mapping[str, int]]) -> dict[str, Any]:
    return {"samples": sum(row["count"] for row in rows), "channels": [r["channel"] for r in rows]}


def status(result: Mapping[str, Any], live: LiveRun | None) -> dict[str, Any]:
    """``result`` is what is on disk. Some of it is filled in only at the run's end: until then a
    ``live`` run has it, and otherwise it is ``None``, for unknown."""
    judged, checks = bool(result.get("checks")), result.get("checks", [])
    clipped = invalid = agrees = None
    if live:
        session = live.session
        clipped, invalid = _tally(session.clipping.rows()), _tally(session.invalid.rows())
        agrees = not session.comparison.first_difference if session.comparison else None
        phase = "checking" if live.result.complete else "running"
    elif judged:
        clipped, invalid = _tally(result.get("clipping", [])), _tally(result.get("invalid", []))
        compared = [each["passed"] for each in checks if each["name"] == "model"]
        agrees = compared[0] if compared else None
        phase = "passed" if result["passed"] else "failed" if result["complete"] else "cut short"
    else:
        phase = "unfinished"
    return {
        "phase": phase,
        "lost": sum(count for _, count in result["gaps"]),
        "gaps": len(result["gaps"]),
        "clipped": clipped,
        "invalid": invalid,
        "agrees": agrees,
        "speed": live.result.realtime_factor if live else result.get("realtime_factor"),
        "notes": [
            *(f"{each['name']}: {each['detail']}" for each in checks if not each["passed"]),
            *(live.result.warnings if live else result.get("warnings", [])),
        ],
    }
