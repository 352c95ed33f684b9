"""Decoded samples, as the Python API hands them out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Gap(NamedTuple):
    """Samples that never came. They hold the last value before them."""

    first_sample: int
    count: int  # type: ignore[assignment]


def joined(gaps: Iterable[Gap]) -> list[Gap]:
    """Gaps in order, with neighbours made one."""
    result: list[Gap] = []
    for gap in gaps:
        if result and sum(result[-1]) == gap.first_sample:
            result[-1] = Gap(result[-1].first_sample, result[-1].count + gap.count)
        else:
            result.append(gap)
    return result


def gaps_in(lost: np.ndarray, first_sample: int) -> list[Gap]:
    edges = np.flatnonzero(np.diff(lost, prepend=False, append=False)).reshape(-1, 2)
    return [Gap(first_sample + start, stop - start) for start, stop in edges.tolist()]


@dataclass(frozen=True)
class StreamKind:
    doc: str
    step: float = 1.0
    unit: str = "codes"
    """``uV`` for a voltage at the electrode. Any other makes it a probe of a loop's state."""


@dataclass(frozen=True, eq=False)
class Stream:
    """What a chip records beside its signal."""

    steps: np.ndarray
    """int16, samples × channels."""
    step: float
    unit: str

    @cached_property
    def values(self) -> np.ndarray:
        return self.steps * self.step


@dataclass(frozen=True, eq=False)
class Recording:
    """A stretch of the decoded signal. Sample numbers count from time zero."""

    steps: np.ndarray
    """int16, samples × channels."""
    step_uv: float
    rate_hz: float
    first_sample: int
    gaps: list[Gap]
    streams: Mapping[str, Stream] = field(default_factory=dict)
    invalid: np.ndarray | None = None
    """Samples × channels in which the chip was busy with something else; ``None`` if none is."""
    link_channels: tuple[int, ...] | None = None
    """``None`` where it has every channel."""

    @property
    def channels(self) -> Sequence[int]:
        """The chip's number for each column."""
        return self.link_channels or range(self.steps.shape[1])

    @cached_property
    def microvolts(self) -> np.ndarray:
        """At the electrode, samples × channels."""
        return self.steps * self.step_uv

    def __len__(self) -> int:
        return len(self.steps)


def narrowed(block: Recording, link_channels: tuple[int, ...] | None) -> Recording:
    """With only those columns, of one for every channel."""
    if link_channels is None:
        return block
    columns = np.array(link_channels)
    invalid = None if block.invalid is None else block.invalid[:, columns]
    return replace(
        block,
        steps=block.steps.take(columns, axis=1),
        streams={n: replace(s, steps=s.steps[:, columns]) for n, s in block.streams.items()},
        invalid=invalid if invalid is not None and invalid.any() else None,
        link_channels=link_channels,
    )


def restated(block: Recording, step_uv: float) -> np.ndarray:
    """Its samples in steps at least as coarse as its own, for a run in which the gain changes."""
    if step_uv == block.step_uv:
        return block.steps
    return coarsened(block.steps, block.step_uv / step_uv)


def coarsened(steps: np.ndarray, ratio: float) -> np.ndarray:
    """``ratio`` is the old step over the new one."""
    return np.rint(steps * ratio).astype(np.int16)


def concatenated(blocks: Sequence[Recording]) -> Recording:
    """Where the gain changes on the way, every block is restated in the coarsest step."""
    first, gaps = blocks[0], joined(gap for block in blocks for gap in block.gaps)
    step_uv = max(block.step_uv for block in blocks)
    parts = [restated(block, step_uv) for block in blocks]
    streams = {
        name: replace(stream, steps=np.concatenate([each.streams[name].steps for each in blocks]))
        for name, stream in first.streams.items()
    }
    invalid = None
    if any(block.invalid is not None for block in blocks):
        invalid = np.concatenate(
            [np.zeros(b.steps.shape, bool) if b.invalid is None else b.invalid for b in blocks]
        )
    steps = np.concatenate(parts)
    return replace(first, steps=steps, step_uv=step_uv, gaps=gaps, streams=streams, invalid=invalid)
