"""Runs the physical checks on a summary."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from nefil.checks.expectation import Check, Expectation
from nefil.checks.findings import Findings, excluded_channels
from nefil.checks.noise import check_noise
from nefil.checks.summary import Summary
from nefil.checks.tones import check_tones


class _Question(NamedTuple):
    expectation: Expectation
    clipped: frozenset[int]
    samples: int


# Callers want the checks and then what was left out, and fitting the tones twice would be slow.
_latest: WeakKeyDictionary[Summary, tuple[_Question, Findings]] = WeakKeyDictionary()


def physical_checks(
    summary: Summary, expectation: Expectation, clipped: frozenset[int] = frozenset()
) -> list[Check]:
    """Tone frequency, tone amplitude and noise floor. One with nothing to judge is omitted."""
    return list(_judge(summary, expectation, clipped).checks)


def unjudged(
    summary: Summary, expectation: Expectation, clipped: frozenset[int] = frozenset()
) -> list[str]:
    """Sentences on what `physical_checks` left out, and why."""
    return list(_judge(summary, expectation, clipped).unjudged)


def _judge(summary: Summary, expectation: Expectation, clipped: frozenset[int]) -> Findings:
    question = _Question(expectation, clipped, summary.samples)
    if summary not in _latest or _latest[summary][0] != question:
        excluded = excluded_channels(expectation, clipped)
        tones = check_tones(summary, expectation, excluded)
        noise = check_noise(summary, expectation, excluded)
        findings = Findings(tones.checks + noise.checks, tones.unjudged + noise.unjudged)
        _latest[summary] = question, findings
    return _latest[summary][1]
