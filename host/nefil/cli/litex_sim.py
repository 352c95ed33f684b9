"""Run a scenario, or the firmware's console, under LiteX's own simulation runner."""

import argparse
import contextlib
import sys
import threading
from typing import TYPE_CHECKING

from nefil.cli.outcome import Outcome
from nefil.cli.run import add_job_arguments, scenario_of, summary
from nefil.errors import InputError

if TYPE_CHECKING:
    from nefil_soc.stock.runner import Runner

TARGET = "litex_sim"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser)
    parser.add_argument(
        "--console", action="store_true", help="run no scenario: pass stdin to the console"
    )


def _boot(runner: "Runner") -> str:
    """The firmware is silent until spoken to, so it is asked what it is."""
    from nefil_soc.stock.runner import PROMPT

    return "\n".join([*runner.notices, PROMPT + runner.ask("id")])


def _converse(runner: "Runner", arguments: argparse.Namespace) -> None:
    from nefil_soc.stock.runner import PROMPT

    def discard_packets() -> None:
        # In lock-step the chip would wait for a reader.
        with contextlib.suppress(OSError, ValueError):
            while True:
                runner.receive(1024, 0.1)

    threading.Thread(target=discard_packets, daemon=True).start()
    print(_boot(runner), PROMPT, sep="\n", end="", file=arguments.stdout, flush=True)
    for line in sys.stdin.buffer:
        printed = runner.ask(line.decode(errors="replace"))
        # A terminal has shown the line already.
        printed = (printed + "\n").partition("\n")[2] if sys.stdin.isatty() else printed + "\n"
        print(printed + PROMPT, end="", file=arguments.stdout, flush=True)
    print(file=arguments.stdout)


def execute(arguments: argparse.Namespace) -> Outcome:
    from nefil.progress import Progress
    from nefil.run_folder import RunFolder, default_folder
    from nefil.runner import run_on
    from nefil.scenario import program_of
    from nefil.targets.base import RunMode
    from nefil.targets.fit import simulated_for
    from nefil.targets.soc import SocTarget
    from nefil.targets.stock import StockWire, open_runner
    from nefil_soc.build_spec import BuildSpec

    if arguments.console and (arguments.json or arguments.out):
        raise InputError("--console records nothing, so it takes neither --json nor --out.")
    scenario, progress = scenario_of(arguments), Progress(shown=True)
    program = program_of(scenario)
    spec = BuildSpec(simulated_for(program, arguments.stages))
    if arguments.console:
        with contextlib.closing(open_runner(spec, progress)) as runner:
            _converse(runner, arguments)
        return Outcome({}, "")

    folder = RunFolder(arguments.out or default_folder(scenario.chip), scenario, arguments.force)
    with contextlib.closing(open_runner(spec, progress)) as runner:
        progress.say(console := _boot(runner))
        target, check = SocTarget(StockWire(runner)), not arguments.no_check
        result = run_on(scenario, TARGET, target, folder, RunMode(), check, progress)
    rate = runner.clocks / runner.wall_s
    speed = f"{runner.clocks:,} clocks in {runner.wall_s:.1f} s: {rate:,.0f} clocks a second"
    return Outcome(
        result.to_dict() | {"console": console, "clocks": runner.clocks, "clocks_per_s": rate},
        f"LiteX's runner did {speed}\n{summary(result)}",
        0 if result.passed else 1,
    )
