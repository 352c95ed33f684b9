"""The verdict and the key figures at the top of the page."""

import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from nefil.checks import Summary
from nefil.checks.wording import counted, microvolts
from nefil.units import format_channels


class Verdict(NamedTuple):
    word: str
    style: str
    reason: str


def verdict(result: Mapping[str, Any]) -> Verdict:
    checks = result["checks"]
    failed = [check["name"] for check in checks if not check["passed"]]
    early = "" if result["complete"] else " The run ended early."
    if failed:
        reason = f"{len(failed)} of {counted(len(checks), 'check')} failed: {', '.join(failed)}."
        return Verdict("Failed", "bad", reason + early)
    if early:
        return Verdict("Incomplete", "warn", early.strip())
    if not result["passed"]:
        return Verdict("Failed", "bad", "The run did not pass.")
    if not checks:
        return Verdict("Not checked", "warn", "The run was recorded, and no check was made.")
    return Verdict("Passed", "good", f"{counted(len(checks), 'check')} made, none failed.")


def key_facts(result: Mapping[str, Any], summary: Summary) -> list[tuple[str, str]]:
    length = duration(result["samples"] / result["rate_hz"])
    if not result["complete"]:
        length += f" of {duration(result['seconds'])}"
    channels = f"{result['channels']:,}"
    if saved := result.get("saved_channels"):
        listed = textwrap.shorten(saved.replace(",", ", "), 60, placeholder=" …")
        carried = result.get("link_channels")
        which = "carried" if saved == carried else "saved"
        channels += f" of {summary.channels:,} {which}: {listed}"
        channels += f"; {len(summary.carried):,} carried" * (carried not in (None, saved))
    speed, rate_hz = result["realtime_factor"], result["rate_hz"]
    rms_uv = float(np.median(summary.levels.rms_uv[summary.carried]))
    return [
        ("Channels", channels),
        ("Sample rate", f"{rate_hz:g} S/s" if rate_hz < 1000 else f"{rate_hz / 1000:g} kS/s"),
        ("Length", length),
        ("Samples a channel", f"{result['samples']:,}"),
        ("Lost samples", f"{sum(gap['count'] for gap in result['gaps']):,}"),
        ("Median rms", microvolts(rms_uv) if summary.levels.count else "–"),
        ("Front end", "ideal" if result["ideal"] else "realistic"),
        ("Seed", str(result["seed"])),
        ("Recording step", f"{summary.step_uv:.3g} µV"),
        ("Chain delay", duration(result["delay_s"])),
        ("Speed", f"{speed:.3g}× real time" if speed else "–"),
        ("Build", str(result["build_id"] or "–")[:12]),
    ]


def merged(rows: Sequence[Mapping[str, int]]) -> list[tuple[str, int, int, int]]:
    """Channels, first sample, last sample and count. Channels that agree in all share a row."""
    alike = defaultdict(list)
    for row in rows:
        alike[row["first_sample"], row["last_sample"], row["count"]].append(row["channel"])
    return [(format_channels(each).replace(",", ", "), *span) for span, each in alike.items()]


def duration(seconds: float) -> str:
    if 0 < seconds < 1e-3:
        return f"{seconds * 1e6:.4g} µs"
    if 0 < seconds < 1:
        return f"{seconds * 1e3:.5g} ms"
    return f"{seconds:.7g} s"
