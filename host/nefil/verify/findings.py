"""Joins what each block shows into a short list of findings."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from nefil.units import format_channels
from nefil.verify.channels import Mark

KINDS = (
    *("gap", "repeat", "swap", "gain", "offset", "polarity"),
    *("dead", "clipping", "bit", "skew", "rate"),
)
MOST_LISTED = 1000
_SPARSE = ("clipping", "bit")
"""Their count is of the samples that are hit. The others last from their first to their last."""
_NEAR, _SPARSE_NEAR = 128, 1 << 14


@dataclass
class Finding:
    kind: str
    detail: str = ""
    channels: list[int] | None = None
    first_sample: int | None = None
    """In the scenario's time."""
    count: int | None = None
    file_sample: int | None = None
    """The same moment, counted in the file."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not None}


@dataclass
class _Stretch:
    """One fault on one channel."""

    kind: str
    channel: int
    value: float
    row: int
    sample: int
    end_row: int
    end_sample: int
    hits: int
    others: list["_Stretch"] = field(default_factory=list)
    """The same fault on further channels."""

    @property
    def members(self) -> list["_Stretch"]:
        return [self, *self.others]


def _same_value(kind: str, one: float, other: float, gain_share: float = 0.02) -> bool:
    if kind in ("dead", "gap", "clipping") or (np.isnan(one) and np.isnan(other)):
        return True
    slack = {"gain": gain_share * abs(one), "offset": 0.2 * abs(one) + 0.5, "skew": 0.1}.get(
        kind, 0
    )
    return abs(one - other) <= slack


class Log:
    """It keeps a bounded number of findings, and counts the rest."""

    def __init__(self, channels: int, step_uv: float, rows: int) -> None:
        self._channels, self._step_uv, self._rows = channels, step_uv, rows
        self._findings: list[Finding] = []
        self._stretches: dict[tuple[str, int], list[_Stretch]] = defaultdict(list)
        self._most_each = max(16, MOST_LISTED // channels)
        self.unlisted = 0

    def add(self, finding: Finding) -> None:
        if len(self._findings) < MOST_LISTED or finding.kind not in ("gap", "repeat"):
            self._findings.append(finding)
        else:
            self.unlisted += 1

    def mark(self, mark: Mark, row: int, position: float, ratio: float) -> None:
        """``row`` and ``position`` are those of the block that the mark counts its rows in."""
        kind, parts = mark.kind, [mark.rows]
        if kind == "gap":
            parts = np.split(mark.rows, np.flatnonzero(np.diff(mark.rows) > 1) + 1)
        near = 0 if kind == "gap" else _SPARSE_NEAR if kind in _SPARSE else _NEAR
        known = self._stretches[kind, mark.channel]
        for rows in parts:
            first, end = int(rows[0]), int(rows[-1]) + 1
            start, stop = round(position + first * ratio), round(position + end * ratio)
            last = known[-1] if known else None
            if last and row + first - last.end_row <= near:
                same = _same_value(kind, last.value, mark.value)
                if same or kind == "bit":
                    last.end_row = max(last.end_row, row + end)
                    last.end_sample = max(last.end_sample, stop)
                    last.hits += len(rows)
                    last.value = last.value if same else np.nan
                    continue
            if len(known) < (MOST_LISTED if kind == "gap" else self._most_each):
                place = (row + first, start, row + end, stop)
                known.append(_Stretch(kind, mark.channel, float(mark.value), *place, len(rows)))
            else:
                self.unlisted += 1

    def findings(self, numbers: Sequence[int]) -> list[Finding]:
        """``numbers`` has the chip's channel for each column."""
        groups: dict[str, list[_Stretch]] = defaultdict(list)
        for (kind, _), stretches in sorted(self._stretches.items()):
            for stretch in stretches:
                group = next((g for g in groups[kind][-256:] if _together(g, stretch)), None)
                (group.others if group else groups[kind]).append(stretch)
        found = [
            self._finding(members, numbers)
            for kind, leaders in groups.items()
            for leader in leaders
            for members in (_cycles(leader.members) if kind == "swap" else [leader.members])
        ]
        found += self._findings
        found.sort(key=lambda each: (each.file_sample or 0, KINDS.index(each.kind)))
        self.unlisted += max(len(found) - MOST_LISTED, 0)
        return [
            replace(each, channels=each.channels and [numbers[c] for c in each.channels])
            for each in found[:MOST_LISTED]
        ]

    def _finding(self, members: list[_Stretch], numbers: Sequence[int]) -> Finding:
        first = min(members, key=lambda each: each.row)
        kind, channels = first.kind, sorted({each.channel for each in members})
        count = max(max(each.end_sample for each in members) - first.sample, 1)
        if kind == "gap" and first.end_row < self._rows:
            detail = "samples lost, and filled with one value"
            return Finding(kind, detail, None, first.sample, first.hits, first.row)
        if kind == "gap":
            kind, channels = "dead", list(range(self._channels))
        detail = self._detail(kind, members, numbers)
        if kind in _SPARSE:
            last = max(each.end_sample for each in members) - 1
            count = max(each.hits for each in members)
            detail += f", last at sample {last:,}" * (count > 1)
        return Finding(kind, detail, channels, first.sample, count, first.row)

    def _detail(self, kind: str, members: list[_Stretch], numbers: Sequence[int]) -> str:
        value = float(np.median([each.value for each in members]))
        if kind == "swap":
            columns = format_channels(numbers[each.channel] for each in members)
            sources = format_channels(numbers[int(each.value)] for each in members)
            return f"the file's {columns} hold{'s' * (len(members) == 1)} the chip's {sources}"
        if kind == "gain":
            return "filtered unlike the rest" if np.isnan(value) else f"gain of {value:.4g}"
        if kind == "offset":
            return f"offset of {value * self._step_uv:+.4g} µV"
        if kind == "clipping":
            return f"cut off at a magnitude of {value * self._step_uv:.4g} µV"
        if kind == "bit":
            if np.isnan(value) or len({each.value for each in members}) > 1:
                return "wrong values"
            bits = [bit for bit in range(32) if int(value) >> bit & 1]
            return (
                f"bits {format_channels(bits)} are wrong" if bits[1:] else f"bit {bits[0]} is wrong"
            )
        if kind == "skew":
            return f"{'late' if value > 0 else 'early'} by {abs(value):.3g} of a sample period"
        return "inverted" if kind == "polarity" else "no signal"


def _together(group: _Stretch, stretch: _Stretch) -> bool:
    """Whether two channels have the same fault at the same time."""
    kind = group.kind
    if group.channel == stretch.channel:
        return False
    if kind == "bit" and (group.row, group.end_row) == (stretch.row, stretch.end_row):
        return True
    if kind != "swap" and not _same_value(kind, group.value, stretch.value, gain_share=0.004):
        return False
    if kind == "clipping" or (kind == "bit" and min(group.hits, stretch.hits) > 16):
        reach = _SPARSE_NEAR if kind == "clipping" else 0
        return group.row < stretch.end_row + reach and stretch.row < group.end_row + reach
    near = 0 if kind == "bit" else _NEAR
    return abs(group.row - stretch.row) <= near and abs(group.end_row - stretch.end_row) <= near


def _cycles(members: list[_Stretch]) -> list[list[_Stretch]]:
    """Swaps that share no channel are separate faults."""
    parents: dict[int, int] = {}

    def root(channel: int) -> int:
        while parents.setdefault(channel, channel) != channel:
            channel = parents[channel]
        return channel

    for each in members:
        parents[root(int(each.value))] = root(each.channel)
    cycles = defaultdict(list)
    for each in members:
        cycles[root(each.channel)].append(each)
    return list(cycles.values())
