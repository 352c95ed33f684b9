"""A named measurement."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from nefil.reproduce.bench import Bench
from nefil.reproduce.figure import Figure
from nefil.reproduce.plot import Plot

Findings = Iterable[Figure | Plot]
"""What an experiment yields."""


@dataclass(frozen=True)
class Experiment:
    name: str
    """What ``--only`` takes."""
    measure: Callable[[Bench], Findings]
    quick: bool = False
    """Whether it is short enough for ``sim``."""
    summary: str = ""


def experiment(*, quick: bool = False) -> Callable[[Callable[[Bench], Findings]], Experiment]:
    """Makes a function an experiment, with its name and its docstring's first paragraph."""

    def named(measure: Callable[[Bench], Findings]) -> Experiment:
        summary = (inspect.getdoc(measure) or "").partition("\n\n")[0].replace("\n", " ")
        return Experiment(measure.__name__, measure, quick, summary)

    return named
