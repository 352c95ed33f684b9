"""The ports round a departure, as a Value Change Dump."""

from pathlib import Path

from nefil_gateware.ports import BackEndPorts
from nefil_soc.sim.socket import Trace

_CLOCK_NS = 10


def write_departure(path: Path, trace: Trace, ports: BackEndPorts, departed_clock: int) -> None:
    """``departed`` rises in the clock in which the departure was seen."""
    given = [("rst", 1), *((port.name, len(port.signal)) for port in ports.inputs)]
    taken = [(port.name, len(port.signal)) for port in ports.outputs]
    scopes = {
        "inputs": (given, trace.inputs),
        "mine": (taken, trace.mine),
        "reference": (taken, trace.reference),
        "nefil": ([("departed", 1)], (trace.clocks >= departed_clock)[:, None].astype(int)),
    }
    lines = ["$timescale 1ns $end", "$scope module back_end $end", "$var wire 1 c clk $end"]
    columns: list[list[int]] = []
    for scope, (names, values) in scopes.items():
        lines.append(f"$scope module {scope} $end")
        for (name, bits), column in zip(names, values.T.tolist(), strict=True):
            lines.append(f"$var wire {bits} s{len(columns)} {name} $end")
            columns.append(column)
        lines.append("$upscope $end")
    lines += ["$upscope $end", "$enddefinitions $end"]
    for row in range(len(trace.clocks)):
        lines += [f"#{row * _CLOCK_NS}", "1c"]
        lines += [
            f"b{column[row]:b} s{number}"
            for number, column in enumerate(columns)
            if row == 0 or column[row] != column[row - 1]
        ]
        lines += [f"#{row * _CLOCK_NS + _CLOCK_NS // 2}", "0c"]
    path.write_text("\n".join([*lines, ""]), encoding="ascii")
