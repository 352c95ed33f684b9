"""Emulate a chip, then stream, check, record and report."""

import argparse
import contextlib
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nefil.cli.outcome import Outcome, columns
from nefil.cli.view import add_outlet_arguments, outlets
from nefil.errors import InputError

if TYPE_CHECKING:
    from nefil.runner import Result
    from nefil.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--target",
        default="sim",
        help="sim (default), model, udp://HOST:PORT, serial:DEVICE, litex://HOST:PORT or pynq",
    )
    add_job_arguments(parser)
    add("--paced", action="store_true", help="follow the clock; an overflow drops frames")
    add("--triggered", action="store_true", help="wait for a rise on the trigger pin")
    add_outlet_arguments(parser)
    add_back_end_arguments(parser)


def add_back_end_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--backend", type=Path, metavar="FILE.v", help="sim: your Verilog as the chip's back-end")
    add(
        "--physical-only",
        action="store_true",
        help="for a back-end that is meant to differ: do not hold it to the reference",
    )


def add_job_arguments(parser: argparse.ArgumentParser) -> None:
    """What to run, and where to keep it."""
    add_scenario_arguments(parser)
    add = parser.add_argument
    add("--no-check", action="store_true", help="skip the model and the physical checks")
    add("--stages", type=int, metavar="N", help="sim: a board's pipeline depth; the same bytes")
    add("--out", type=Path, metavar="DIR", help="the run folder (default: a new one under runs/)")
    add("--waveform", action="store_true", help="sim: write the chip's pins to pins.vcd")
    add("--force", action="store_true", help="replace the run in DIR")


def add_scenario_arguments(parser: argparse.ArgumentParser) -> None:
    """Those that ``scenario_of`` reads."""
    add = parser.add_argument
    add("what", metavar="CHIP|SCENARIO.toml", help="a chip's name runs its demo")
    add("--channels", metavar="N", help="how many, from channel 0")
    add("--link-channels", metavar="LIST", help="the link carries only these, such as 0-383")
    add("--saved-channels", metavar="LIST", help="record only these, such as 3,17,40-47")
    add("--seconds", metavar="S", help="how long")
    add("--seed", metavar="N", help="chooses all noise")
    add("--ideal", action="store_true", default=None, help="no noise or error from the front end")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a setting (gain=100) or a scenario key (signal.0.amplitude=1mV); repeatable",
    )
    add("--input", metavar="FILE", help="a recording to replay, channel k to channel k")
    add("--input-rate", metavar="HZ", help="for a file with no header")
    add("--input-channels", metavar="N", help="for a file with no header")
    add("--input-scale", metavar="UV", help="µV per unit, for a file with no header")


def parsed_flags(arguments: argparse.Namespace, **keys_by_flag: str) -> dict[str, Any]:
    """Each flag's value, parsed as the key of a scenario or a replay that it stands for."""
    from nefil.parameters import blamed
    from nefil.scenario_keys import KEYS
    from nefil.signals import KINDS

    known = {each.name: each for each in (*KINDS["replay"].parameters, *KEYS)}
    values = {}
    for flag, key in keys_by_flag.items():
        given = getattr(arguments, flag)
        with blamed("--" + flag.replace("_", "-")):
            values[key] = None if given is None else known[key].parse(given)
    return values


def scenario_of(arguments: argparse.Namespace) -> "Scenario":
    from nefil.overrides import scenario_from

    flags = partial(parsed_flags, arguments)
    replay = flags(
        input="file", input_rate="rate", input_channels="file_channels", input_scale="scale"
    )
    if arguments.input is None and any(value is not None for value in replay.values()):
        raise InputError("--input-rate, --input-channels and --input-scale need --input.")
    keys = flags(channels="channels", seconds="seconds", seed="seed", ideal="ideal")
    keys |= {key: getattr(arguments, key, None) for key in ("link_channels", "saved_channels")}
    return scenario_from(
        arguments.what, keys, arguments.set, None if arguments.input is None else replay
    )


def summary(result: "Result") -> str:
    checks = [("pass" if each.passed else "FAIL", each.name, each.detail) for each in result.checks]
    lines = [
        f"{result.chip} on {result.target}: {result.channels} channels, {result.samples:,} samples "
        f"at {result.rate_hz:g} Hz, {result.realtime_factor:.2g}× real time",
        columns(checks, "  "),
        *(f"  note  {warning}" for warning in result.warnings),
        f"{'passed' if result.passed else 'FAILED'}. Report: {result.report}",
    ]
    return "\n".join(lines)


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.backend.choose import open_target_with
    from nefil.progress import Progress
    from nefil.run_folder import PINS, RunFolder
    from nefil.runner import run_on
    from nefil.scenario import program_of
    from nefil.targets.base import RunMode
    from nefil.targets.sim import waveform
    from nefil.targets.soc import SocTarget

    if arguments.waveform and arguments.target != "sim":
        raise InputError("--waveform needs --target sim. On a board, build with --scope.")
    scenario, progress = scenario_of(arguments), Progress(shown=True)
    mode, check = RunMode(arguments.paced, arguments.triggered), not arguments.no_check
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(RunFolder(arguments.out, scenario, arguments.force))
        taps = stack.enter_context(outlets(arguments, scenario, progress))
        program, exact = program_of(scenario), check and not arguments.physical_only
        target = open_target_with(
            arguments.backend, arguments.target, program, progress, arguments.stages, exact
        )
        if isinstance(target, SocTarget):
            if mode.paced and (advice := target.wire.pacing_advice()):
                progress.say(advice)
            if arguments.waveform:
                stack.enter_context(waveform(target, folder.path / PINS))
        result = run_on(
            scenario, arguments.target, target, folder, mode, check, progress, taps, exact
        )
    return Outcome(result.to_dict(), summary(result), 0 if result.passed else 1)
