"""Any Migen module under Verilator, as a function from input columns to output columns."""

import ctypes
import hashlib
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from litex.build.generic_platform import Pins
from litex.build.sim import SimPlatform
from migen import ClockDomain, Module

from nefil_soc.cache import cached
from nefil_soc.sim.top import write_simulated
from nefil_soc.sim.verilate import LIBRARY, verilate

_HARNESS = Path(__file__).with_name("bench.cpp")


def _columns(ports):
    """64 bits a port, and a spare: Verilator lays a port of over 64 bits out as an array."""
    return len(ports) + 1


def _wrapped(module, inputs, outputs):
    widths = {"sys_clk": 1, "inputs": 64 * _columns(inputs), "outputs": 64 * _columns(outputs)}
    platform = SimPlatform("SIM", [(name, 0, Pins(bits)) for name, bits in widths.items()])
    clock, given, taken = (platform.request(name) for name in widths)
    top = Module()
    top.submodules += module
    top.clock_domains.cd_sys = ClockDomain("sys", reset_less=True)
    top.comb += top.cd_sys.clk.eq(clock)
    top.comb += [port.eq(given[64 * n : 64 * n + 64]) for n, port in enumerate(inputs.values())]
    top.comb += [taken[64 * n : 64 * n + 64].eq(port) for n, port in enumerate(outputs.values())]
    return platform, top.get_fragment()


def _by_litex(platform, fragment):
    converted = platform.get_verilog(fragment, name="bench", regular_comb=False)
    # The comments hold the date.
    code = [line for line in converted.main_source.splitlines() if not line.startswith("//")]
    return {"bench.v": "\n".join(code), **converted.data_files}


def _as_sim_does(platform, fragment):
    with tempfile.TemporaryDirectory() as name:
        write_simulated(platform, fragment, Path(name) / "bench.v")
        return {path.name: path.read_text("utf-8") for path in sorted(Path(name).iterdir())}


class Bench:
    """``inputs`` and ``outputs`` name the module's signals, of up to 64 bits each. LiteX prints
    the module, as for a board, unless it is ``as_sim``."""

    def __init__(self, module, inputs, outputs, as_sim=False):
        self._inputs, self._outputs = list(inputs), list(outputs)
        self.files = (_as_sim_does if as_sim else _by_litex)(*_wrapped(module, inputs, outputs))
        sources = repr((self.files, _HARNESS.read_bytes()))

        def make(folder):
            for name, text in self.files.items():
                (folder / name).write_text(text, encoding="utf-8")
            verilate(folder, folder / "bench.v", [], _HARNESS)

        self._folder = cached(f"bench-{hashlib.sha256(sources.encode()).hexdigest()[:16]}", make)
        self._run = ctypes.CDLL(str(self._folder / LIBRARY)).bench_run
        self._run.argtypes = [ctypes.c_char_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t]
        self._run.restype = None

    def run(self, clocks, **columns):
        """From power-up. An input is one number or one a clock, and zero where none is given.

        Each output comes back as int64, as it stood just before each clock's edge.
        """
        given = np.zeros((clocks, _columns(self._inputs)), np.uint64)
        for name, values in columns.items():
            rows = len(values) if np.ndim(values) else clocks
            given[:rows, self._inputs.index(name)] = values
        taken = np.zeros((clocks, _columns(self._outputs)), np.int64)
        self._run(os.fsencode(self._folder), given.ctypes.data, taken.ctypes.data, clocks)
        return SimpleNamespace(**dict(zip(self._outputs, taken.T, strict=False)))
