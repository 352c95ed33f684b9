"""Stand-ins for the FPGA tools and the programmer, first on PATH."""

import json
import os
import sys

import pytest

_PRELUDE = f"""#!{sys.executable}
import json, pathlib, sys
words = sys.argv[1:]
with open(sys.argv[0] + ".calls", "a") as calls:
    print(json.dumps(words), file=calls)
"""
_SYNTHESIS = """
pathlib.Path("nefil.json").write_text(json.dumps({"modules": {"nefil": {"cells": {}}}}))
"""
_ROUTER = """
def after(flag): return words[words.index(flag) + 1]
cells = ("TRELLIS_COMB", "TRELLIS_FF", "DP16KD", "MULT18X18D")
pathlib.Path(after("--textcfg")).write_text("routed with seed " + after("--seed"))
pathlib.Path(after("--report")).write_text(json.dumps({
    "fmax": TIMINGS[int(after("--seed")) - 1],
    "utilization": {cell: {"used": 1, "available": 2} for cell in cells},
}))
"""


class FakeTools:
    def __init__(self, folder):
        self.folder = folder
        self.mend_yosys()
        self.add("ecppack", "pathlib.Path(words[-1]).write_text(open(words[-2]).read())")
        self.add("openFPGALoader")

    def mend_yosys(self):
        self.add("yosys", _SYNTHESIS)

    def add(self, name, code=""):
        (self.folder / name).write_text(_PRELUDE + code)
        (self.folder / name).chmod(0o755)

    def route(self, *timings):
        """For each seed, the (achieved, constraint) MHz of each clock net."""
        tables = [
            {net: {"achieved": mhz[0], "constraint": mhz[1]} for net, mhz in timing.items()}
            for timing in timings
        ]
        self.add("nextpnr-ecp5", f"TIMINGS = {tables}{_ROUTER}")

    def calls(self, name):
        log = self.folder / f"{name}.calls"
        return [json.loads(line) for line in log.read_text().splitlines()] if log.exists() else []


@pytest.fixture
def tools(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("tools")
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return FakeTools(folder)


@pytest.fixture
def build(cli, tools, monkeypatch):
    """A small ``nefil build`` into ``out``, with the stand-in tools and no elaboration."""
    from nefil_boards.flow.open_board import OpenBoard

    def elaborate(board, job):
        (job.folder / "work").mkdir()
        return [], []

    def run(*flags, board="ulx3s"):
        small = ("--channels", 12, "--tones", 1, "--sources", "none", "--clock", "50MHz")
        return cli(
            *("build", "sigma512", "--board", board, *small),
            *("--tools", "system", "--out", "out", "--json", *flags),
        )

    monkeypatch.setattr(OpenBoard, "elaborate", elaborate)
    tools.route({"sys_clk": (60, 50)})
    return run
