"""The simulator's log of pin changes as a Value Change Dump."""

import json
from pathlib import Path

import numpy as np

_CHANGES_AT_ONCE = 1 << 16


def write_vcd(build_folder: Path, log: Path, clock_hz: float, path: Path) -> None:
    widths: dict[str, int] = json.loads((build_folder / "pins.json").read_bytes())
    starts = np.cumsum([0, *widths.values()]).tolist()
    pins = [(chr(33 + n), starts[n], bits) for n, bits in enumerate(widths.values())]
    with log.open("rb") as changes, path.open("w", encoding="ascii") as vcd:
        vcd.write("$timescale 1ps $end\n$scope module chip $end\n")
        for name, (code, _, bits) in zip(widths, pins, strict=True):
            vcd.write(f"$var wire {bits} {code} {name} $end\n")
        vcd.write("$upscope $end\n$enddefinitions $end\n")
        before = None
        while len(block := np.fromfile(changes, "<u8", 2 * _CHANGES_AT_ONCE)):
            for clock, levels in block.reshape(-1, 2).tolist():
                changed = -1 if before is None else levels ^ before
                vcd.write(f"#{round(clock * 1e12 / clock_hz)}\n")
                for code, start, bits in pins:
                    mask = (1 << bits) - 1
                    if changed >> start & mask:
                        vcd.write(f"b{levels >> start & mask:0{bits}b} {code}\n")
                before = levels
