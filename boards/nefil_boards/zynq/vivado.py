"""Running Vivado, and reading what it found."""

import math
import re
import shutil
from pathlib import Path

from nefil_boards.board import BLOCK_RAMS, FLIP_FLOPS, LUTS, MULTIPLIERS
from nefil_boards.flow.tools import Program
from nefil_boards.zynq.layout import NAME
from nefil_soc.errors import BuildError

ARGUMENTS = ("-mode", "batch", "-source", f"{NAME}.tcl")
LOG = "build.log"
_SLACKS = f"{NAME}_slack.txt"

TIMING_GATE = (
    "set setup [get_property SLACK [get_timing_paths -setup]]",
    "set hold [get_property SLACK [get_timing_paths -hold]]",
    f"set slacks [open {_SLACKS} w]",
    'puts $slacks "$setup $hold"',
    "close $slacks",
    # LiteX takes braces for a template's, hence two of each.
    'if {{$setup < 0 || $hold < 0}} {{puts "Timing was missed, so there is no bitstream."; quit}}',
)
"""Tcl for after routing: by itself Vivado writes a bitstream even if it misses timing."""

_RESOURCES = {
    "Slice LUTs": LUTS,
    "Slice Registers": FLIP_FLOPS,
    "Block RAM Tile": BLOCK_RAMS,
    "DSPs": MULTIPLIERS,
}


def find_vivado() -> Program | None:
    found = shutil.which("vivado")
    path = found and str(Path(found).absolute())
    return Program("vivado", (path,), path) if path else None


def route(vivado: Program, folder: Path) -> tuple[float, float]:
    """Returns the worst setup and hold slack in seconds."""
    (folder / _SLACKS).unlink(missing_ok=True)
    vivado.run(ARGUMENTS, folder / LOG)
    try:
        setup_ns, hold_ns = map(float, (folder / _SLACKS).read_bytes().split())
    except (OSError, ValueError):
        raise BuildError(f"vivado reported no timing. Its log is {folder / LOG}.") from None
    return setup_ns * 1e-9, hold_ns * 1e-9


def resources(folder: Path) -> dict[str, dict[str, int]]:
    """Those that the placer's report lists. Its columns between used and available vary."""
    report = folder / f"{NAME}_utilization_place.rpt"
    text = report.read_text(encoding="utf-8", errors="replace") if report.is_file() else ""
    found = {}
    for site, name in _RESOURCES.items():
        if row := re.search(rf"^\| {site}\*? *\| *([\d.]+) \|.*\| *(\d+) \|[^|]*\|$", text, re.M):
            found[name] = {"used": math.ceil(float(row[1])), "available": int(row[2])}
    return found
