"""The delays of a routed design, from nextpnr's SDF file, for paths that it does not time."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from graphlib import TopologicalSorter

_ARC = re.compile(r"\((CELLTYPE|INSTANCE|INTERCONNECT|IOPATH) ([^()\s]+)(?: (\S+) (.*))?")
_SLOWEST_PS = re.compile(r":(\d+)\)")
_CLOCK_PIN = re.compile(r"CLK[AB]?")


def cell_of(pin: str) -> str:
    return pin.rpartition("/")[0]


class Delays:
    """The slowest of each arc. A pin is ``cell/port``.

    ``untimed_s`` has a delay from any input to any output for types of cell that the file leaves
    blank.
    """

    def __init__(self, sdf: str, untimed_s: Mapping[str, float]) -> None:
        self._arcs: dict[str, dict[str, float]] = defaultdict(dict)
        self.clock_pins: set[str] = set()
        """Those that launch a register's or a memory's output."""
        blank: dict[str, float] = {}
        kind = cell = ""
        for word, start, end, delays in _ARC.findall(sdf.replace("\\", "")):
            if word == "CELLTYPE":
                kind = start.strip('"')
            elif word == "INSTANCE":
                cell = start
                if kind in untimed_s:
                    blank[cell] = untimed_s[kind]
            else:
                if word == "IOPATH":
                    launches = _CLOCK_PIN.fullmatch(start)
                    start, end = f"{cell}/{start}", f"{cell}/{end}"
                    self.clock_pins.update([start] if launches else [])
                self._arcs[start][end] = 1e-12 * max(map(int, _SLOWEST_PS.findall(delays)))
        for start, ends in list(self._arcs.items()):
            if cell_of(start) in blank:
                self._arcs[f"{cell_of(start)}/"][start] = blank[cell_of(start)]
            for end in ends:
                if cell_of(end) in blank:
                    self._arcs[end][f"{cell_of(end)}/"] = 0

    def arrivals_s(self, starts: Iterable[str], clock_tree_s: float | None) -> dict[str, float]:
        """The latest that a change at ``starts`` reaches each pin. It passes through a register's
        clock only where ``clock_tree_s`` says what that costs."""
        reached = dict.fromkeys(starts, 0.0)
        onward: dict[str, dict[str, float]] = {}
        pending = list(reached)
        while pending:
            if (pin := pending.pop()) not in onward:
                onward[pin] = {
                    end: delay_s + (clock_tree_s or 0) * (end in self.clock_pins)
                    for end, delay_s in self._arcs.get(pin, {}).items()
                    if clock_tree_s is not None or end not in self.clock_pins
                }
                pending += onward[pin]
        for pin in reversed([*TopologicalSorter(onward).static_order()]):
            for end, delay_s in onward[pin].items():
                reached[end] = max(reached.get(end, 0), reached[pin] + delay_s)
        return reached
