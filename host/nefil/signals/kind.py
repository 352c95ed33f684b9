"""What a kind of signal provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from nefil.chip import Chip
from nefil.errors import InputError
from nefil.parameters import Parameter
from nefil.signals.program import Program
from nefil.units import format_quantity
from nefil_gateware.stimulus.spec import FULL_SCALE_V

Values = Mapping[str, Any]
"""A signal's keys in SI units. ``channels`` is a tuple of numbers."""
AMPLITUDE_LIMITS_V = (0.0, FULL_SCALE_V)
SIGNED_LIMITS_V = (-FULL_SCALE_V, FULL_SCALE_V)


@dataclass(frozen=True)
class Context:
    """What a signal's keys are judged against."""

    chip: Chip
    channels: int
    folder: Path
    """Relative paths start here."""


def below_nyquist(key: str, hertz: float, context: Context) -> None:
    if hertz >= (nyquist_hz := context.chip.rate_hz / 2):
        raise InputError(
            f"{key}: {format_quantity(float(hertz), 'Hz')} is not below the Nyquist frequency, "
            f"{format_quantity(nyquist_hz, 'Hz')}."
        )


class SignalKind(ABC):
    name: str
    doc: str
    parameters: tuple[Parameter, ...]
    most: int | None = None
    """How many of them a scenario can hold at once."""

    def complete(self, values: dict[str, Any], context: Context) -> None:
        """Fills in defaults that depend on the context, and refuses keys that conflict."""
        if values["channels"] is None:
            values["channels"] = tuple(range(context.channels))

    @abstractmethod
    def add(self, values: Values, program: Program) -> None: ...

    def finish(self, program: Program) -> None:  # noqa: B027  Most kinds have nothing left to do.
        """Called once, after every signal has been added."""
