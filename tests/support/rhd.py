"""The data sheets' commands, and a master in Verilog that sends them to an exported Intan chip."""

import hashlib
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from nefil.export import export
from nefil_soc.cache import cached
from nefil_soc.sim.verilate import compile_unit, cxx_command, run_verilator
from support.debian import needs_debian

CALIBRATE, CLEAR = 0x5500, 0x6A00
EXAMPLE = [0xDE, 0x42, 4, 0, 0x80, 0x40, 0x80, 0, 0x16, 0x80, 0x17, 0x80, 0x2C, 0x86, *[0xFF] * 8]
"""The data sheet's registers for 30 kS/s and 1 Hz to 7.5 kHz."""
_MASTER = Path(__file__).with_name("rhd_master.v")
_TIMING = ("-std=c++20", "-O0", "-UVL_TIME_CONTEXT")


def convert(channel, hurry=0):
    return (channel << 8) + hurry


def write(register, value):
    return 0x8000 + (register << 8) + value


def read(register):
    return 0xC000 + (register << 8)


IDLE = read(63)
START_UP = [IDLE, IDLE, *(write(*each) for each in enumerate(EXAMPLE)), CALIBRATE, *[IDLE] * 9]


def scan(*spare):
    return [*map(convert, range(32)), *spare, *[IDLE] * (3 - len(spare))]


def with_clocks(count, command):
    """A word that is cut short, or runs on."""
    return (count ^ 16) << 16 | command


def _icarus(folder, name, sizes):
    needs_debian("iverilog", shutil.which("iverilog"))
    flags = [f"-DCHIP={name}", *(f"-Pmaster.{key}={value}" for key, value in sizes.items())]
    subprocess.run(["iverilog", *flags, "-o", "run", _MASTER, f"{name}.v"], cwd=folder, check=True)
    return ["vvp", "-n", "run"]


def _timed_runtime(folder):
    sources = ["verilated.cpp", "verilated_threads.cpp", "verilated_timing.cpp"]
    compile_unit("runtime", sources, _TIMING, folder)


def _verilator(folder, name, sizes):
    flags = [f"-DCHIP={name}", *(f"-G{key}={value}" for key, value in sizes.items())]
    flags += ["--cc", "--main", "--timing", "-Wno-fatal", "--top-module", "master", "--Mdir", "."]
    sources = [str(_MASTER), str(folder / f"{name}.v")]
    key = repr((cxx_command(), flags, [Path(each).read_text("utf-8") for each in sources]))

    def make(place):
        run_verilator([*flags, "--output-split", "0", *sources], place)
        unit = compile_unit("all", sorted(place.glob("Vmaster*.cpp")), _TIMING, place)
        tag = hashlib.sha256(repr(cxx_command()).encode()).hexdigest()[:16]
        runtime = cached(f"timed-runtime-{tag}", _timed_runtime) / "runtime.o"
        subprocess.run([*cxx_command(), "-pthread", "-o", place / "run", unit, runtime], check=True)

    return [cached(f"rhd-master-{hashlib.sha256(key.encode()).hexdigest()[:16]}", make) / "run"]


class Exported:
    """A scenario whose master is outside, under ``simulator``, with a clock of 27 MHz."""

    def __init__(self, scenario, folder, simulator):
        self.scenario, self._folder = scenario, folder
        name = export(scenario, folder, vectors=False)["top"]
        self.ddr = scenario.chip == "rhd2164"
        self.chips = -(-scenario.channels // (32 << self.ddr))
        build = {"icarus": _icarus, "verilator": _verilator}[simulator]
        self._command = build(folder, name, {"CHIPS": self.chips, "DDR": int(self.ddr)})

    def send(self, commands, seed=1):
        """From power-up. ``replies`` is commands × cores, each beside the command that it answers.
        ``frames`` is what nefil's capture made of them, and ``idle`` has ``miso_enable``,
        ``auxout`` and ``auxout_enable`` before each word."""
        words = [*commands, IDLE, IDLE]
        lines = "".join(f"{word ^ 16 << 16:06x}\n" for word in words)
        (self._folder / "commands.hex").write_text(lines, encoding="utf-8")
        command = [*self._command, f"+words={len(words)}", f"+seed={seed}"]
        done = subprocess.run(command, cwd=self._folder, check=True, capture_output=True, text=True)
        rows = defaultdict(list)
        for kind, *values in map(str.split, done.stdout.splitlines()):
            if kind in ("reply", "captured", "idle", "unsteady"):
                rows[kind].append([int(value, 16) for value in values])
        assert rows["unsteady"] == [[0]]
        replies = np.array(rows["reply"])[:, : 1 + self.ddr].reshape(len(words), -1)
        captured = np.array([data for frame, data in rows["captured"] if frame >= 2], "<u4")
        return SimpleNamespace(
            replies=replies[[word >> 16 == 0 for word in words]][2:],
            frames=captured.view("<u2").reshape(-1, self.scenario.channels),
            idle=np.array(rows["idle"]),
        )
