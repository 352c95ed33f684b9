"""One Verilog module as a small library of its own, which builds in seconds."""

import ctypes
import hashlib
import platform
import re
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from nefil_soc.cache import cached
from nefil_soc.sim.library import load_library
from nefil_soc.sim.verilate import compile_unit, cxx_command, link, run_verilator, runtime

_HARNESS = Path(__file__).with_name("plug.cpp")
_FLAGS = (
    *("-DVL_USER_FINISH", "-DVL_USER_STOP", "-DVL_USER_FATAL"),
    "-DVL_PRINTF(...)=fprintf(stderr,__VA_ARGS__)",  # stdout is for the result.
)
_POINTER, _SIZE = ctypes.c_void_p, ctypes.c_size_t
_CALLS = {
    "plug_open": (_POINTER, []),
    "plug_close": (None, [_POINTER]),
    "plug_failure": (ctypes.c_char_p, [_POINTER]),
    "plug_run": (None, [_POINTER, _POINTER, _POINTER, _SIZE, _SIZE]),
}


class FoundPort(NamedTuple):
    direction: str
    """``in``, ``out`` or ``inout``."""
    bits: int
    member: str
    """Its name in C++."""


def translate(
    scratch: Path, files: Sequence[str], top: str, flags: Sequence[str] = ()
) -> dict[str, FoundPort]:
    """Turns ``files``, which lie in ``scratch``, into C++ there. Returns ``top``'s ports."""
    run_verilator(
        [
            *("--cc", "-O3", "--x-assign", "0", "--x-initial", "0", "--no-timing", "--assert"),
            *("-Wno-fatal", "-Wno-lint", "-Wno-style", "--output-split", "0"),
            *("--prefix", "Vtop", "--top-module", top, "--Mdir", ".", *flags, *files),
        ],
        scratch,
    )
    listed = re.findall(
        r"VL_(INOUT|IN|OUT)\w*\(&(\w+),(\d+),(\d+)", (scratch / "Vtop.h").read_text("utf-8")
    )
    return {
        member.removeprefix("__SYM__"): FoundPort(way.lower(), int(high) - int(low) + 1, member)
        for way, member, high, low in listed
    }


def build_plug(
    scratch: Path,
    found: Mapping[str, FoundPort],
    inputs: Sequence[str],
    outputs: Sequence[str],
    optimised: bool = True,
) -> Path:
    """The cached folder with the library, from what ``translate`` left. ``clk`` is no input."""
    given = " ".join(f"top.{found[name].member} = in[{n}];" for n, name in enumerate(inputs))
    taken = " ".join(f"out[{n}] = top.{found[name].member};" for n, name in enumerate(outputs))
    binding = f"#define PLUG_INPUTS {given}\n#define PLUG_OUTPUTS {taken}\n"
    (scratch / "ports.h").write_text(binding, encoding="utf-8")
    shutil.copy(_HARNESS, scratch)
    flags = [*_FLAGS, "-O1" if optimised else "-O0"]
    common = runtime(_FLAGS)
    digest = hashlib.sha256(repr((cxx_command(), flags, common.parent.name)).encode())
    for path in sorted(each for each in scratch.iterdir() if each.suffix in (".h", ".cpp")):
        digest.update(path.read_bytes())

    def make(folder: Path) -> None:
        sources = [*sorted(scratch.glob("Vtop*.cpp")), _HARNESS]
        link([compile_unit("whole", sources, flags, scratch), common], folder)

    return cached(f"plug-{digest.hexdigest()[:16]}-{platform.machine()}", make)


class Plug:
    def __init__(self, folder: Path) -> None:
        self._library = load_library(folder, _CALLS, "the module")
        self.handle = self._library.plug_open()
        self.step = ctypes.cast(self._library.plug_step, _POINTER)
        """For another library to call, with ``handle``."""

    @property
    def failure(self) -> str:
        """``FILE:LINE: what``, once the module has ended its own simulation."""
        return self._library.plug_failure(self.handle).decode(errors="replace")

    def run(self, inputs: Sequence[int], outputs: int, clocks: int) -> np.ndarray:
        """With steady inputs: clocks × outputs, as they stood before each rising edge."""
        levels, rows = np.array(inputs, np.uint64), np.zeros((clocks, outputs), np.uint64)
        self._library.plug_run(self.handle, levels.ctypes.data, rows.ctypes.data, outputs, clocks)
        return rows

    def close(self) -> None:
        self._library.plug_close(self.handle)
