"""A simulated PYNQ board: the overlay's Verilog under Verilator, behind the real pynq package.

What a board would run runs in ``NEFIL_BOARD_PYTHON``. The build and the model stay in this process.
`make test-pynq` sets that up, and without it this folder holds no tests.
"""

import hashlib
import json
import os
import shutil
import textwrap
from pathlib import Path

import pytest

from support.cli import run_nefil, run_process
from support.runs import SMALL

FABRIC = Path(__file__).with_name("fabric")
PYTHON = os.environ.get("NEFIL_BOARD_PYTHON")
collect_ignore_glob = [] if PYTHON else ["test_*.py"]


@pytest.fixture(scope="session")
def overlay(tmp_path_factory):
    """A build folder. No bitstream can be made here, so an empty file stands for it."""
    out, no_vivado = tmp_path_factory.mktemp("overlay") / "a build", {"PATH": os.defpath}
    flags = ("--board", "pynq_z2", "--channels", SMALL, "--out", out)
    done = run_nefil("build", "sigma512", *flags, env=no_vivado)
    assert done.status == 0, done.stderr
    (out / "nefil.bit").touch()
    return out


@pytest.fixture(scope="session")
def library(overlay):
    from nefil_soc.cache import cached
    from nefil_soc.sim.verilate import verilate

    board, harness = FABRIC / "board.sv", FABRIC / "harness.cpp"

    def make(folder):
        for memory in overlay.glob("*.init"):
            shutil.copy(memory, folder)
        # As one file, since only the top's memories are made to load from any folder.
        top = folder / "board.sv"
        top.write_bytes(board.read_bytes() + (overlay / "nefil.v").read_bytes())
        verilate(folder, top, list(overlay.glob("VexRiscv*.v")), harness)

    build_id = json.loads((overlay / "report.json").read_bytes())["build_id"]
    digest = hashlib.sha256(board.read_bytes() + harness.read_bytes()).hexdigest()[:8]
    return cached(f"zynq-{build_id}-{digest}", make)


class Board:
    def __init__(self, library, folder):
        self._library, self.folder = library, folder

    def without_fabric(self, *words):
        return run_process(PYTHON, *words, cwd=self.folder)

    def python(self, code, **env):
        """``code`` sees the pynq device as ``device``. Afterwards ``counts`` has HP0's traffic."""
        counts = self.folder / "counts.json"
        done = run_process(
            *(PYTHON, FABRIC / "verilated_device.py", self._library, counts, textwrap.dedent(code)),
            cwd=self.folder,
            env={"MPLBACKEND": "Agg", "NEFIL_OVERLAY": "", **env},
        )
        assert "Traceback" not in done.stderr, done.stderr
        self.counts = json.loads(counts.read_bytes())
        assert self.counts["violations"] == 0
        return done

    def nefil(self, *words, before="", **env):
        command = f"raise SystemExit(main({[str(word) for word in words]!a}))"
        return self.python(f"{before}\nfrom nefil.cli.main import main\n{command}", **env)

    def install(self, overlay, where="."):
        """Copies what the manual says to copy."""
        (self.folder / where).mkdir(parents=True, exist_ok=True)
        for name in ("nefil.bit", "nefil.hwh"):
            shutil.copy(overlay / name, self.folder / where)


@pytest.fixture
def board(library, tmp_path):
    return Board(library, tmp_path)
