"""The ``nefil`` command. A verb's module imports nothing heavy until it runs."""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from nefil.cli import (
    bench,
    boards,
    build,
    calc,
    chips,
    convert,
    doctor,
    export,
    flash,
    litex_sim,
    reproduce,
    run,
    serve,
    sweep,
    verify,
    view,
)
from nefil.cli.outcome import Outcome
from nefil.errors import DeviceError, InputError, NefilError

VERBS = (
    run,
    view,
    reproduce,
    verify,
    export,
    convert,
    sweep,
    serve,
    litex_sim,
    build,
    flash,
    boards,
    chips,
    calc,
    bench,
    doctor,
)
INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from importlib.metadata import version

        print(f"nefil {version('nefil')}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="nefil",
        description="Neural-recording chips, emulated on an FPGA.",
        epilog="Exit status: 0 passed, 1 a check failed, 2 bad input, 3 tool, link or disk failed.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    parser.add_argument("--json", action="store_true", help=argparse.SUPPRESS)
    verbs = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for verb in VERBS:
        name = verb.__name__.rpartition(".")[2]
        child = verbs.add_parser(
            name, help=verb.__doc__, description=verb.__doc__, allow_abbrev=False
        )
        verb.add_arguments(child)
        child.add_argument(
            "--json", action="store_true", help="print one JSON object instead of text"
        )
        child.set_defaults(execute=verb.execute)
    return parser


def _failure(message: object, status: int) -> Outcome:
    print(f"nefil: {message}", file=sys.stderr)
    return Outcome({"error": str(message)}, "", status)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for output in (sys.stdout, sys.stderr):
        if hasattr(output, "reconfigure"):
            output.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(words or ["--help"])
        arguments.json, arguments.stdout = "--json" in words, sys.stdout
        # Whatever a library prints must not get into the JSON.
        with contextlib.redirect_stdout(sys.stderr):
            outcome = arguments.execute(arguments)
    except NefilError as error:
        outcome = _failure(error, error.exit_status)
    except OSError as error:
        outcome = _failure(error, DeviceError.exit_status)
    except KeyboardInterrupt:
        outcome = _failure("interrupted.", INTERRUPTED)
    try:
        if text := json.dumps(outcome.data) if "--json" in words and outcome.data else outcome.text:
            print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return outcome.status
