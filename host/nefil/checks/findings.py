"""What one family of checks found, and the wording that they share."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from nefil.checks.expectation import Check, Expectation
from nefil.checks.wording import channel_list, counted


@dataclass(frozen=True)
class Findings:
    checks: list[Check]
    unjudged: list[str]


def excluded_channels(expectation: Expectation, clipped: frozenset[int]) -> dict[int, str]:
    """The channels about which theory says nothing, each with the reason."""
    reasons = dict.fromkeys(expectation.unpredictable, "signal with no closed form")
    reasons |= dict.fromkeys(expectation.unsteady, "not steady through the run")
    return reasons | dict.fromkeys(clipped, "clipped")


def verdict(
    name: str,
    noun: str,
    channels: np.ndarray,
    wrong: np.ndarray,
    worst: str,
    left_out: Mapping[str, int],
) -> Check:
    """One line on many readings. `channels` and `wrong` have an entry for each reading."""
    judged = counted(len(wrong), noun)
    if wrong.any():
        where = channel_list(channels[wrong].tolist())
        detail = f"{worst}; {wrong.sum():,} of {judged} out of tolerance ({where})"
    elif len(wrong) == 1:
        detail = worst
    else:
        detail = f"{judged} within tolerance; worst is {worst}"
    if left_out:
        reasons = (f"{counted(count, noun)} ({why})" for why, count in left_out.items())
        detail += f"; left out: {', '.join(reasons)}"
    return Check(name, not wrong.any(), detail)
