"""A Zynq-7000 board that runs PYNQ. Only Vivado can make its bitstream."""

import contextlib
import shlex
import shutil
from abc import abstractmethod
from pathlib import Path
from typing import Any

from litex.build.generic_platform import Misc

from nefil_boards.board import Board, Built, Job, RefusedError
from nefil_boards.header import add_header
from nefil_boards.link import Link
from nefil_boards.zynq import vivado
from nefil_boards.zynq.handoff import write_handoff
from nefil_boards.zynq.layout import BITSTREAM, HANDOFF, IO_PLL_HZ, NAME
from nefil_boards.zynq.soc import ZynqSoC
from nefil_gateware.spec import Buffers, EmulatorSpec
from nefil_soc.errors import BuildError
from nefil_soc.verilog import litex_log

_DIVISORS = range(4, 64)
_USE = f"Copy {BITSTREAM} and {HANDOFF} into a folder on the board, and there give --target pynq."


class ZynqBoard(Board):
    # The port is wider than the packet sender, which therefore sets the limit.
    link = Link("AXI DMA", "pynq", float("inf"))
    buffers: Buffers

    @abstractmethod
    def platform(self) -> Any:
        """A new LiteX platform, with a ``serial`` port for the console."""

    def nearest_clock_hz(self, wanted_hz: float) -> float:
        choices = [IO_PLL_HZ / divisor for divisor in _DIVISORS]
        if not min(choices) <= wanted_hz <= max(choices):
            raise RefusedError(
                f"{self.name} cannot run at {wanted_hz / 1e6:g} MHz. Give --clock between "
                f"{min(choices) / 1e6:.0f} MHz and {max(choices) / 1e6:.0f} MHz."
            )
        return min(choices, key=lambda choice: abs(choice - wanted_hz))

    def shortages(self, emulator: EmulatorSpec, scope: bool) -> list[str]:
        if scope:
            raise RefusedError(f"litex_server cannot reach {self.name}'s bus: omit --scope.")
        return []

    def build(self, job: Job) -> Built:
        job.say("elaborating the SoC and compiling its firmware")
        pins, bitstream = self.elaborate(job), job.folder / BITSTREAM
        # One that was made by hand from the last build would not match the new files.
        bitstream.unlink(missing_ok=True)
        if not (program := vivado.find_vivado()):
            command = shlex.join(["vivado", *vivado.ARGUMENTS])
            note = (
                "No bitstream was made, because vivado is not on PATH. Where it is, run in this "
                f"folder:\n  {command}\n{_USE}"
            )
            return Built(None, None, pins, note=note)

        job.say("running Vivado")
        setup_s, hold_s = vivado.route(program, job.folder)
        met = min(setup_s, hold_s) >= 0
        if met and not bitstream.is_file():
            raise BuildError(f"vivado wrote no bitstream. Its log is {job.folder / vivado.LOG}.")
        clock = {"required_hz": job.clock_hz, "achieved_hz": 1 / (1 / job.clock_hz - setup_s)}
        return Built(
            bitstream if met else None,
            met,
            pins,
            {"sys": clock},
            vivado.resources(job.folder),
            tools={"vivado": program.version},
            note=_USE if met else "",
        )

    def elaborate(self, job: Job) -> list[dict[str, str]]:
        """Writes all that Vivado and pynq need but the bitstream. Returns the pin-out."""
        folder = job.folder.absolute()
        # LiteX changes folder, and stays there if it fails.
        with litex_log(folder / "litex.log"), contextlib.chdir(folder):
            platform = self.platform()
            soc = ZynqSoC(platform, job.spec, job.clock_hz, self.buffers)
            pins = add_header(soc, self.header, [Misc("PULLDOWN TRUE")], job.spec.emulator.design)
            # An open console must not type.
            platform.add_platform_command("set_property PULLUP TRUE [get_ports serial_rx]")
            platform.toolchain.bitstream_commands += vivado.TIMING_GATE
            soc.load_firmware(folder)
            platform.build(soc, build_dir=".", build_name=NAME, run=False)
            _make_portable(platform, folder)
        (folder / f"build_{NAME}.sh").unlink(missing_ok=True)
        write_handoff(folder / HANDOFF, job.spec, job.clock_hz)
        return pins


def _make_portable(platform: Any, folder: Path) -> None:
    """The Tcl names its sources with no path, since Vivado is often on another machine."""
    for source in (Path(path) for path, *_ in platform.sources):
        if not source.parent.samefile(folder):
            shutil.copyfile(source, folder / source.name)
    platform.sources[:] = [(Path(path).name, *rest) for path, *rest in platform.sources]
    platform.toolchain.build_project()
