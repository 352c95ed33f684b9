"""A user's own measure: a function in a Python file."""

import copy
import inspect
import runpy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError, unknown
from nefil.formats.paths import locate
from nefil.parameters import Parameter, parse_table
from nefil.recording import Recording
from nefil.scenario import Scenario
from nefil.sweep.confusion import Trains

_KEYS = (
    Parameter("file", "A Python file."),
    Parameter("function", "Its function of a recording and a scenario."),
    Parameter("figures", "The keys of the dictionary that it returns."),
)
_SPIKES = "spikes"


@lru_cache(maxsize=16)
def _names_in(file: Path, changed_ns: int) -> dict[str, Any]:
    """A cluster's worker outlives an edit, which the time of the change tells."""
    return runpy.run_path(str(file))


@dataclass(frozen=True)
class Custom:
    file: Path
    function: str
    figures: tuple[str, ...]

    @classmethod
    def parse(cls, table: Any, folder: Path) -> "Custom":
        values = parse_table(_KEYS, table)
        names = values["figures"]
        if not isinstance(names, list) or not all(isinstance(n, str) and n for n in names):
            raise InputError('figures: give a list of names, such as ["hits", "misses"].')
        custom = cls(locate(values["file"], folder), str(values["function"]), tuple(names))
        custom.load()
        return custom

    def load(self) -> Callable[..., Any]:
        try:
            found = _names_in(self.file, self.file.stat().st_mtime_ns).get(self.function)
        except (Exception, SystemExit) as error:  # It is the user's code.
            raise InputError(
                f"{self.file} does not load: {type(error).__name__}: {error}"
            ) from None
        if not callable(found):
            raise InputError(f"{self.file} has no function {self.function!r}.")
        return found

    def arguments(self) -> list[str]:
        """Those after the recording and the scenario."""
        return list(inspect.signature(self.load()).parameters)[2:]

    def measure(
        self,
        recording: Recording,
        scenario: Scenario,
        truth: Callable[[], Trains],
        options: Mapping[str, Any],
    ) -> dict[str, float]:
        wanted = self.arguments()
        keywords = {name: value for name, value in options.items() if name in wanted}
        keywords |= {_SPIKES: copy.deepcopy(truth())} if _SPIKES in wanted else {}
        given = self.load()(recording, scenario, **keywords)
        numbers = given if isinstance(given, Mapping) else {}
        for name in self.figures:
            if not isinstance(numbers.get(name), Real | np.bool_):
                raise InputError(
                    f"{self.function} must return a dictionary with a number {name!r}."
                )
        return {name: float(numbers[name]) for name in self.figures}


def parse_options(customs: Sequence[Custom], table: Mapping[str, Any]) -> Mapping[str, Any]:
    known = [name for each in customs for name in each.arguments() if name != _SPIKES]
    if wrong := [name for name in table if name not in known]:
        raise InputError(f"{unknown('key', wrong[0], known)} A key is a [[custom]]'s argument.")
    return table
