"""Makes a function a design equation: its arguments checked and read with their units."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ParamSpec, TypeVar

from nefil.calc.inputs import INPUTS, split_unit
from nefil.errors import InputError
from nefil.parameters import REQUIRED, Parameter, blamed

P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Equation:
    function: Callable[..., Any]
    inputs: tuple[Parameter, ...]

    @property
    def name(self) -> str:
        """On the command line."""
        return split_unit(self.function.__name__)[0].replace("_", "-")

    @property
    def doc(self) -> str:
        return inspect.getdoc(self.function) or ""

    @property
    def summary(self) -> str:
        return self.doc.partition("\n")[0]

    def results(self, **values: Any) -> dict[str, Any]:
        """By names that end in their units."""
        return _named(self.function.__name__, self.function(**values))


EQUATIONS: dict[str, Equation] = {}


def _named(name: str, result: Any) -> dict[str, Any]:
    return result._asdict() if isinstance(result, tuple) else {name: result}  # type: ignore[attr-defined]


def equation(function: Callable[P, R]) -> Callable[P, R]:
    """Each argument's name must be in `INPUTS`. Several results are a named tuple."""
    signature = inspect.signature(function)
    inputs = {
        name: replace(
            INPUTS[name], default=REQUIRED if each.default is each.empty else each.default
        )
        for name, each in signature.parameters.items()
    }

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> R:
        bound = signature.bind(*args, **kwargs)
        for name, value in bound.arguments.items():
            if value is not inputs[name].default:
                with blamed(name):
                    bound.arguments[name] = inputs[name].parse(value)
        try:
            result = function(*bound.args, **bound.kwargs)
            finite = all(math.isfinite(each or 0) for each in _named("", result).values())
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            finite = False
        if not finite:
            raise InputError(f"{function.__name__} has no finite value for these inputs.")
        return result

    made = Equation(checked, tuple(inputs.values()))
    EQUATIONS[made.name] = made
    return checked
