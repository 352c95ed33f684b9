"""Work out one of the papers' design equations."""

import argparse
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from nefil.calc.equation import EQUATIONS, Equation
from nefil.calc.inputs import split_unit
from nefil.cli.outcome import Outcome, columns
from nefil.errors import InputError, unknown
from nefil.parameters import REQUIRED, Flag, Parameter, blamed
from nefil.units import format_quantity

_MOST_ROWS = 10_000
_SEVERAL = "Give a value with its unit, as in 4.27uV. Several values after a flag make a table."


def flag(name: str) -> str:
    return "--" + split_unit(name)[0].replace("_", "-")


def _help(each: Parameter) -> str:
    if each.default is REQUIRED:
        return each.doc
    return f"{each.doc} (default: {_shown(each.name, each.default)})"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("equation", nargs="?", metavar="EQUATION", help="default: list them")
    parser.add_argument(
        "values",
        nargs=argparse.REMAINDER,
        metavar="--INPUT VALUE",
        help="see `nefil calc EQUATION --help`",
    )
    parser.set_defaults(parser_class=type(parser))


def _parser(equation: Equation, kind: type[argparse.ArgumentParser]) -> argparse.ArgumentParser:
    parser = kind(
        prog=f"nefil calc {equation.name}",
        description=equation.doc,
        epilog=_SEVERAL,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    for each in equation.inputs:
        if isinstance(each, Flag):
            options: dict[str, Any] = {"action": "store_const", "const": [True], "help": each.doc}
        else:
            options = {
                "action": "extend",
                "nargs": "+",
                "required": each.default is REQUIRED,
                "metavar": split_unit(each.name)[1] or "N",
                "help": _help(each),
            }
        parser.add_argument(flag(each.name), dest=each.name, **options)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of text")
    return parser


def _shown(name: str, value: Any) -> str:
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    rounded = value if isinstance(value, int) else float(f"{value:.5g}")
    first, _, rest = split_unit(name)[1].partition(" ")
    return f"{format_quantity(rounded, first)} {rest}".rstrip()


def _labels(names: Iterable[str]) -> list[str]:
    return [split_unit(name)[0].replace("_", " ") for name in names]


def _cells(values: Mapping[str, Any]) -> list[str]:
    return [_shown(name, value) for name, value in values.items()]


def _listing() -> Outcome:
    data = [
        {
            "name": each.name,
            "function": each.function.__name__,
            "summary": each.summary,
            "inputs": [flag(one.name) for one in each.inputs],
        }
        for each in EQUATIONS.values()
    ]
    text = columns([(each.name, each.summary) for each in EQUATIONS.values()])
    return Outcome({"equations": data}, f"{text}\n\nSee `nefil calc EQUATION --help`.")


def execute(arguments: argparse.Namespace) -> Outcome:
    if arguments.equation is None:
        return _listing()
    equation = EQUATIONS.get(arguments.equation.strip().lower().replace("_", "-"))
    if not equation:
        raise InputError(unknown("equation", arguments.equation, EQUATIONS))
    parser = _parser(equation, arguments.parser_class)
    if {"-h", "--help"} & set(arguments.values):
        return Outcome({"help": parser.format_help()}, parser.format_help().rstrip())
    given, choices = vars(parser.parse_args(arguments.values)), {}
    for each in equation.inputs:
        with blamed(flag(each.name)):
            choices[each.name] = [each.parse(v) for v in given[each.name] or ()] or [each.default]
    if (count := math.prod(map(len, choices.values()))) > _MOST_ROWS:
        raise InputError(f"these values make {count:,} rows. Give at most {_MOST_ROWS:,}.")
    cases = [dict(zip(choices, row, strict=True)) for row in itertools.product(*choices.values())]
    rows = [{"inputs": case, "results": equation.results(**case)} for case in cases]

    results = rows[0]["results"]
    text = columns(list(zip(_labels(results), _cells(results), strict=True)))
    if varied := [name for name, values in choices.items() if len(values) > 1]:
        body = [
            _cells({name: row["inputs"][name] for name in varied}) + _cells(row["results"])
            for row in rows
        ]
        text = columns([_labels([*varied, *results]), *body])
    return Outcome({"equation": equation.name, "rows": rows}, text)
