"""Faults to plant in int16 samples × channels, each with the finding that must name it."""

from pathlib import Path

import numpy as np

AUDIT = Path(__file__).resolve().parents[2] / "examples/scenarios/audit.toml"


def gap(steps, at, count):
    return np.delete(steps, slice(at, at + count), axis=0), ("gap", None, at, count)


def filled_gap(steps, at, count, value=None):
    steps = steps.copy()
    steps[at : at + count] = steps[at - 1] if value is None else value
    return steps, ("gap", None, at, count)


def repeat(steps, at, count):
    return np.insert(steps, at + count, steps[at : at + count], axis=0), ("repeat", None, at, count)


def _on(kind, steps, channels, alter, at=0, count=None):
    steps, rows = steps.copy(), slice(at, None if count is None else at + count)
    steps[rows, channels] = np.rint(alter(steps[:, channels]))[rows]
    return steps, (kind, sorted(channels), at, count)


def swap(steps, channels, **when):
    return _on("swap", steps, channels, lambda x: np.roll(x, 1, axis=1), **when)


def gain(steps, channels, factor, **when):
    return _on("gain", steps, channels, lambda x: x * factor, **when)


def offset(steps, channels, size, **when):
    return _on("offset", steps, channels, lambda x: x + size, **when)


def polarity(steps, channels, **when):
    return _on("polarity", steps, channels, np.negative, **when)


def dead(steps, channels, value=0, **when):
    return _on("dead", steps, channels, lambda x: 0 * x + value, **when)


def skew(steps, channels, lag, **when):
    return _on("skew", steps, channels, lambda x: np.roll(x, lag, axis=0), **when)


def _hits(kind, before, after, channels):
    hit = before[:, channels] != after[:, channels]
    return after, (kind, sorted(channels), hit.any(axis=1).argmax(), hit.sum(axis=0).max())


def clipping(steps, channels, share=0.98):
    rail = int(np.quantile(np.abs(steps[:, channels]), share, axis=0).min())
    after, _ = _on("", steps, channels, lambda x: np.clip(x, -rail, rail))
    return _hits("clipping", steps, after, channels)


def flipped_bit(steps, channels, bit, at):
    return _on("bit", steps, channels, lambda x: x ^ (1 << bit), at=at, count=1)


def stuck_bit(steps, channels, bit, **when):
    after, _ = _on("", steps, channels, lambda x: x | (1 << bit), **when)
    return _hits("bit", steps, after, channels)


def unnamed(findings, planted, slack=0):
    """What was planted and not found, and what was found and not planted. A fault that leaves a
    sample as it was, by chance, shows a little later: `slack` allows for that."""

    def names(finding, fault):
        kind, channels, first, count = fault
        exact_count = kind in ("gap", "repeat")
        return (
            (finding.kind, finding.channels) == (kind, channels)
            and (first is None or abs(finding.first_sample - first) <= slack)
            and (count is None or abs(finding.count - count) <= 2 * slack * (not exact_count))
        )

    missed = [fault for fault in planted if not any(names(each, fault) for each in findings)]
    return missed + [each for each in findings if not any(names(each, f) for f in planted)]
