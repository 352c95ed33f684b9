"""The SoC as a LiteX user would simulate it: one clock, and the runner's modules on its ports."""

import contextlib
import os
from pathlib import Path

from litex.build.io import CRG
from litex.build.sim.config import SimConfig

from nefil_soc.build_spec import BuildSpec, sim_buffers
from nefil_soc.sim.top import join_link, sim_clock_hz, sim_platform
from nefil_soc.soc import NefilSoC
from nefil_soc.verilog import litex_log

_TIME_STAMP_HZ = 1_000_000
"""The runner needs a period of whole picoseconds. Nothing in the SoC sees it."""


def elaborate(spec: BuildSpec, folder: Path, link_module: Path) -> None:
    """Writes the SoC, its firmware and LiteX's build script."""
    config = SimConfig()
    config.add_clocker("sys_clk", _TIME_STAMP_HZ)
    config.add_module("serial2console", "serial")
    config.add_module(link_module.name, ["link_in", "link_out"])
    # LiteX changes folder, and stays there if it fails.
    with litex_log(folder / "litex.log"), contextlib.chdir(folder):
        platform = sim_platform(32)
        soc = NefilSoC(platform, spec, sim_clock_hz(spec), sim_buffers(spec.emulator), "sim")
        soc.crg = CRG(platform.request("sys_clk"))
        join_link(soc, soc.emulator.link.source, soc.emulator.link.sink)
        soc.load_firmware(folder)
        platform.build(
            soc,
            build_dir=".",
            run=False,
            sim_config=config,
            opt_level="O3",
            jobs=os.cpu_count(),
            extra_mods=[link_module.name],
            extra_mods_path=str(link_module.parent),
        )
