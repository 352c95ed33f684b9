"""The replay's interpolator."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from nefil.model.kernel import i32, i64, kernel
from nefil.model.noise import interpolated
from nefil.signals.replay_feed import ReplayFeed
from nefil_gateware.dsp import tables
from nefil_gateware.stimulus.spec import REPLAY_PHASE_BITS, REPLAY_SAMPLE_BITS

_TAPS, _UNITY_BITS = tables.KERNEL_TAPS, tables.KERNEL_UNITY_BITS
_PHASE_BITS = tables.KERNEL_SEGMENT_BITS + tables.KERNEL_FRACTION_BITS


@cache
def _weights() -> np.ndarray:
    """Phases × taps."""
    by_tap = interpolated(tables.kernel(), tables.KERNEL_FRACTION_BITS).reshape(_TAPS, -1)
    return np.ascontiguousarray(by_tap.T, i32)


@dataclass(frozen=True)
class ReplayPlan:
    """What some ticks need of the feed. It is the same for every channel."""

    rows: np.ndarray
    newest: np.ndarray
    """For each tick, the newest of its rows; negative while the history is still filling."""
    weights: np.ndarray

    @classmethod
    def of(cls, feed: ReplayFeed, first_tick: int, ticks: int) -> "ReplayPlan":
        # Python's integers keep the position exact however long the run has been.
        whole, part = divmod(
            feed.phase + (first_tick - _TAPS + 1) * feed.step, 1 << REPLAY_PHASE_BITS
        )
        positions = part + feed.step * np.arange(ticks, dtype=i64)
        first_row = max(whole, 0)
        newest = _TAPS - 1 + (whole - first_row) + (positions >> REPLAY_PHASE_BITS)
        rows = feed.rows(first_row, first_row + max(int(newest[-1]), 0) + 1)
        newest[: max(_TAPS - first_tick, 0)] = -1
        phases = positions >> REPLAY_PHASE_BITS - _PHASE_BITS & (1 << _PHASE_BITS) - 1
        return cls(rows, newest, _weights()[phases])

    def add(
        self, voltage: np.ndarray, skipped_ticks: int, channels: range, levels: np.ndarray
    ) -> None:
        ticks = slice(skipped_ticks, skipped_ticks + len(voltage))
        _add(voltage, self.rows, channels.start, self.newest[ticks], self.weights[ticks], levels)


@kernel
def _add(
    voltage: np.ndarray,
    rows: np.ndarray,
    first_channel: int,
    newest: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
) -> None:
    count = max(min(voltage.shape[1], rows.shape[1] - first_channel), 0)
    sums = np.empty(count, i64)
    for tick in range(len(voltage)):
        if newest[tick] < 0:
            continue
        sums[:] = 0
        for tap in range(_TAPS):
            row, weight = rows[newest[tick] - tap, first_channel:], i64(weights[tick, tap])
            for n in range(count):
                sums[n] += i64(row[n]) * weight
        out = voltage[tick]
        for n in range(count):
            out[n] += i64(i32(sums[n] >> _UNITY_BITS - 1)) * i64(levels[n]) >> REPLAY_SAMPLE_BITS
