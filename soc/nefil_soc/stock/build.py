"""The runner for a build's parameters, from the cache or made now by LiteX's own Makefile."""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from nefil_soc.build_spec import BuildSpec
from nefil_soc.cache import cached
from nefil_soc.errors import BuildError
from nefil_soc.sim.verilate import verilator_root

PROGRAM, CONFIG = "Vsim", "sim_config.js"
_LINK_MODULE = Path(__file__).with_name("nefil_link.c")
_HEADERS = {
    "libevent-dev": "event2/event.h",
    "libjson-c-dev": "json-c/json.h",
    "zlib1g-dev": "zlib.h",
}


def _has_header(name: str) -> bool:
    source = f"#include <{name}>\n".encode()
    command = ["cc", "-E", "-x", "c", "-"]
    return not subprocess.run(command, input=source, capture_output=True, check=False).returncode


def missing_packages() -> list[str]:
    """What LiteX's Makefile needs and this machine lacks, by Debian's names."""
    programs = {"make": "make", "gcc": "cc", "g++": "c++"}
    missing = [package for package, name in programs.items() if not shutil.which(name)]
    if "gcc" in missing:
        return [*missing, *_HEADERS]
    return missing + [package for package, name in _HEADERS.items() if not _has_header(name)]


def _lay_out_link_module(scratch: Path) -> Path:
    module = scratch / "extra" / _LINK_MODULE.stem
    module.mkdir(parents=True)
    shutil.copy(_LINK_MODULE, module)
    rules = "include ../../variables.mak\ninclude $(SRC_DIR)/modules/rules.mak\n"
    (module / "Makefile").write_text(rules, encoding="utf-8")
    return module


def _compile(scratch: Path) -> None:
    tools, root = scratch / "bin", verilator_root()
    tools.mkdir()
    (tools / "verilator").symlink_to(root / "bin" / "verilator_bin")
    (tools / "python").symlink_to(sys.executable)
    environment = os.environ | {
        "PATH": f"{tools}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "VERILATOR_ROOT": str(root),
        # The first mends the wheel's Makefile. The second leaves out the modules that want a tap
        # device or listen on every interface.
        "MAKEFLAGS": r"CFG_CXXFLAGS_PCH_I=-include MODULES=clocker\ serial2console",
    }
    done = subprocess.run(
        ["bash", "build_sim.sh"],
        cwd=scratch,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    if done.returncode:
        said = "\n".join(done.stderr.decode(errors="replace").strip().splitlines()[-20:])
        raise BuildError(f"LiteX's Makefile ended with status {done.returncode}:\n{said}")


def build_runner(spec: BuildSpec, report: Callable[[str], None] = lambda step: None) -> Path:
    """The folder with the program, its modules, its configuration and the memories' contents."""

    def make(folder: Path) -> None:
        if missing := missing_packages():
            raise BuildError(
                "LiteX's runner needs more than PyPI has. "
                f"On Debian: apt install {' '.join(missing)}"
            )
        report("elaborating the SoC and compiling its firmware")
        from nefil_soc.stock.top import elaborate  # LiteX is slow to import.

        # Not in the cache, whose path may hold a space, which LiteX's Makefile cannot take.
        with tempfile.TemporaryDirectory(prefix="nefil-litex-") as name:
            scratch = Path(name)
            elaborate(spec, scratch, _lay_out_link_module(scratch))
            report("compiling with LiteX's Makefile")
            _compile(scratch)
            for pattern in (f"obj_dir/{PROGRAM}", "modules/*.so", "*.init", CONFIG, "csr.csv"):
                for made in scratch.glob(pattern):
                    shutil.copy(made, folder)

    return cached(f"litex-sim-{spec.id}-{platform.machine()}", make)
