"""Audit what another system recorded from the emulated chip."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from nefil.cli.outcome import Outcome, columns

if TYPE_CHECKING:
    from nefil.verify.audit import Audit
    from nefil.verify.findings import Finding

_MOST_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recording", type=Path, metavar="RECORDING", help="in any format that `run --input` reads")
    add("--scenario", required=True, metavar="S.toml", help="what the chip ran, or a chip's name")
    add("--channels", metavar="N", help="as given to the run")
    add("--seconds", metavar="S", help="the latest time at which the recording may start")
    add("--seed", metavar="N", help="as given to the run")
    add("--ideal", action="store_true", default=None, help="as given to the run")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="as given to the run")
    add("--input-rate", metavar="HZ", help="for a file with no header (default: the chip's)")
    add("--input-channels", metavar="N", help="for a file with no header (default: the scenario's)")
    add("--input-scale", metavar="UV", help="µV per unit, for a file with no header")
    add(
        "--reference", type=Path, metavar="RUN", help="a run of the scenario, in place of the model"
    )


def _row(finding: "Finding") -> tuple[str, ...]:
    from nefil.units import format_channels

    channels = finding.channels
    named = "" if channels is None else f"channel{'s' * (len(channels) > 1)} "
    when = ""
    if finding.first_sample is not None:
        when = f"{finding.count:,} from sample {finding.first_sample:,}"
        if finding.file_sample != finding.first_sample:
            when += f" ({finding.file_sample:,} in the file)"
    where = named + format_channels(channels) if channels else "all channels"
    return finding.kind, where, when, finding.detail


def summary(result: "Audit") -> str:
    total = len(result.findings) + result.unlisted
    shown = result.findings[:_MOST_SHOWN]
    lines = [
        f"{result.chip}: {result.channels} channels, {result.samples:,} samples from sample "
        f"{result.first_sample:,} of the scenario; {result.mode} comparison",
        *([columns([_row(each) for each in shown], "  ")] if shown else []),
        *([f"  and {total - len(shown):,} more: see --json"] if total > len(shown) else []),
        *(f"  note  {note}" for note in result.notes),
        "passed." if result.passed else f"FAILED: {total:,} finding{'s' * (total > 1)}.",
    ]
    return "\n".join(lines)


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.cli.run import parsed_flags
    from nefil.overrides import scenario_from
    from nefil.verify.audit import audit

    keys = parsed_flags(
        arguments, channels="channels", seconds="seconds", seed="seed", ideal="ideal"
    )
    stated = parsed_flags(
        arguments, input_rate="rate", input_channels="file_channels", input_scale="scale"
    )
    result = audit(
        arguments.recording,
        scenario_from(arguments.scenario, keys, arguments.set),
        rate_hz=stated["rate"],
        channels=stated["file_channels"],
        scale_uv=stated["scale"],
        run=arguments.reference,
        shown=True,
    )
    return Outcome(result.to_dict(), summary(result), 0 if result.passed else 1)
