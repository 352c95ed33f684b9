"""The port list between a chip's back-end and the rest of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from migen import Instance, Module, Signal

MOST_PORT_BITS = 64


@dataclass(frozen=True)
class Beats:
    """An output counts only on beats: ``lag`` clocks after the 1-bit port ``strobe`` is high."""

    strobe: str
    per_record: int = 1
    lag: int = 0
    per_tick: bool = False
    """Every record comes once a tick, and not once a frame."""
    records: range | None = None
    """Those that this strobe serves, if not all."""
    places: range | None = None
    """Which of a record's channels this output carries, if not all."""


class When(Enum):
    """When an output that has no beats counts."""

    ALWAYS = "on every clock"
    AT_REST = "once the chip stands still"
    NEVER = "as the design needs"


@dataclass(frozen=True, eq=False)
class Input:
    name: str
    signal: Signal
    doc: str


@dataclass(frozen=True, eq=False)
class Output:
    name: str
    signal: Signal
    doc: str
    when: Beats | When


class BackEndPorts:
    """``module`` is a submodule of a core, and touches the rest through ``ports`` alone.

    ``sized_by`` names the build parameters that shape it: ``channels``, ``stages``.
    """

    def __init__(
        self, module: Module, ports: Sequence[Input | Output], sized_by: Sequence[str] = ()
    ) -> None:
        for port in ports:
            if not isinstance(port.signal, Signal) or len(port.signal) > MOST_PORT_BITS:
                raise ValueError(f"{port.name} must be a Signal of {MOST_PORT_BITS} bits or fewer")
        self.module, self.ports, self.sized_by = module, tuple(ports), tuple(sized_by)
        self.inputs = [port for port in ports if isinstance(port, Input)]
        self.outputs = [port for port in ports if isinstance(port, Output)]

    def detach(self, core: Module) -> None:
        """Takes the back-end out of ``core``, and leaves its outputs for another to drive."""
        core._submodules = [each for each in core._submodules if each[1] is not self.module]

    def instance(self, name: str, clock: Any, reset: Any, sizes: Mapping[str, int]) -> Instance:
        """A Verilog module in its place."""
        return Instance(
            name,
            *(Instance.Parameter(key, Instance.PreformattedParam(n)) for key, n in sizes.items()),
            Instance.Input("clk", clock),
            Instance.Input("rst", reset),
            *(Instance.Input(port.name, port.signal) for port in self.inputs),
            *(Instance.Output(port.name, port.signal) for port in self.outputs),
            name="back_end",
        )
