"""The rows, from ``table.toml`` and from the chips."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from nefil.bench import intake, routed, runs, stimulus, waits
from nefil.bench.work import REAL_TIME, Side, Work
from nefil.chip import chip_names, find_chip
from nefil.scenario import Scenario


def _sides(
    row: Mapping[str, Any], length: float, reports: Sequence[routed.Report]
) -> tuple[Side, Side | float]:
    if "scenario" in row:
        scenario = Scenario(**row["scenario"] | {"seconds": row["scenario"]["seconds"] * length})
    match row["kind"]:
        case "runner":
            on = partial(runs.on_boards_gateware, scenario)
            return partial(on, stock=False), partial(on, stock=True)
        case "run":
            return partial(runs.on_target, scenario, row["on"]), 1.0
        case "stimulus":
            return partial(stimulus.own, scenario), partial(stimulus.spikeinterface, scenario)
        case "intake":
            return partial(intake.in_lock_step, row["chip"], row["seconds"] * length), 1.0
        case "routed":
            return partial(routed.best, reports, row["build"], row["factor"], row["flags"]), 1.0
        case "command":
            return partial(waits.warm, *row["words"]), row["limit_s"]
    return partial(waits.cold_build, row["chip"]), row["limit_s"]


def works(length: float, reports: Sequence[routed.Report]) -> list[Work]:
    """``length`` scales how much signal each trial has."""
    rows = tomllib.loads(Path(__file__).with_name("table.toml").read_text(encoding="utf-8"))
    listed = []
    for key, row in rows.items():
        own, peer = _sides(row, length, reports)
        unit, peer_name = ("s", "the limit") if "limit_s" in row else (REAL_TIME, "real time")
        peer_name, target = row.get("peer", peer_name), row.get("target", 1)
        listed.append(Work(key, row["name"], unit, own, peer_name, peer, target, row.get("rounds")))
    return [work for name in chip_names() for work in find_chip(name).benchmarks(length)] + listed
