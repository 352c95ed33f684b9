"""The SoC that every board and simulation shares: CPU, mailbox, console and emulator."""

import struct
from pathlib import Path
from typing import Any

from litex.soc.integration import export
from litex.soc.integration.soc import SoCCSRRegion, SoCRegion
from litex.soc.integration.soc_core import SoCCore
from litex.soc.interconnect import wishbone
from migen import ClockSignal, ResetSignal, Signal

import nefil_soc.verilog  # noqa: F401  Mends LiteX's printer.
from nefil_firmware import protocol
from nefil_firmware.compiler import CompileError, compile_firmware
from nefil_gateware.ports import BackEndPorts
from nefil_gateware.spec import Buffers
from nefil_soc.bank import SteppedBank
from nefil_soc.boundary import EMULATOR, Boundary
from nefil_soc.build_spec import MAILBOX_BASE, BuildSpec
from nefil_soc.control import EmulatorControl
from nefil_soc.errors import BuildError
from nefil_soc.headers import build_header, header

ROM_BYTES = 32 * 1024
"""Only as much of it is built as the firmware fills."""
SRAM_BYTES = 8 * 1024
_CONTROL_BASE = 0x8002_0000


class NefilSoC(SoCCore):
    """Its maker adds the clocks, and joins ``emulator.link`` to a way out.

    ``domain`` is the emulator's clock. A simulation gives it one of its own, so that it can skip
    the clocks of the CPU and the bus while the firmware sleeps.

    With ``bus_hz``, the CPU, the bus and the way out run that slowly, on ``sys``. The emulator, its
    CSRs and its link then run on ``emu``, a clock that need not be related.
    """

    def __init__(
        self,
        platform: Any,
        spec: BuildSpec,
        clock_hz: float,
        buffers: Buffers,
        uart_name: str,
        domain: str = "sys",
        bus_hz: float | None = None,
    ) -> None:
        super().__init__(
            platform,
            clk_freq=round(bus_hz or clock_hz),
            cpu_type="vexriscv",
            cpu_variant="minimal" if spec.emulator.compact else "lite",
            integrated_rom_size=ROM_BYTES,
            integrated_sram_size=SRAM_BYTES,
            ident=f"nefil {spec.emulator.design.name} {spec.id}",
            uart_name=uart_name,
            with_timer=False,
            bus_timeout=4096,
        )
        self.spec, self._clock_hz = spec, clock_hz
        self.emulator_domain = EMULATOR if bus_hz else domain
        self.boundary = boundary = Boundary(apart=bool(bus_hz))
        self.emulator = boundary.within(EmulatorControl(spec.emulator, buffers, domain))
        self.bus.add_master("link", boundary.master(self.emulator.link.bus))
        if boundary.apart:
            self._bank_apart()

        mailbox_bytes = 4 * protocol.MAILBOX_WORDS
        self.mailbox = wishbone.SRAM(mailbox_bytes)
        bus = self.mailbox.bus
        self.bus.add_slave("mailbox", bus, SoCRegion(MAILBOX_BASE, mailbox_bytes, cached=False))
        place = bus.adr[: protocol.MAILBOX_WORDS.bit_length() - 1]
        rung = boundary.pulse(self.emulator.rung)
        self.comb += rung.eq(bus.ack & bus.we & (place == protocol.REQUEST_AT))
        if source := spec.back_end:
            ports, reset = self.take_out_back_end()
            clock = ClockSignal(self.emulator_domain)
            self.specials += ports.instance(source.module, clock, reset, source.parameters)
            platform.add_source(str(source.path))

    def _bank_apart(self) -> None:
        """LiteX would put the emulator's CSRs on ``sys``."""
        csrs = self.emulator.get_csrs(sort=True)
        self.emulator.autocsr_exclude = set(vars(self.emulator))
        self.submodules += (bank := self.boundary.within(SteppedBank(csrs, self.csr.paging // 4)))
        region = SoCRegion(_CONTROL_BASE, self.csr.paging, cached=False)
        self.bus.add_slave("emulator", self.boundary.slave(bank.bus), region)
        self.csr.add_region("emulator", SoCCSRRegion(_CONTROL_BASE, self.csr.data_width, csrs))

    def take_out_back_end(self) -> tuple[BackEndPorts, Signal]:
        """Returns the ports that it leaves open, and the reset for whatever takes its place."""
        chip, reset = self.emulator.core.datapath.chip, Signal(name="back_end_reset")
        ports = chip.back_end_ports()
        ports.detach(chip)
        power_up = ResetSignal(EMULATOR if self.boundary.apart else "sys", allow_reset_less=True)
        self.comb += reset.eq(self.emulator.core.clear | power_up)
        return ports, reset

    def load_firmware(self, folder: Path) -> None:
        """Finalises the SoC, compiles the firmware for it into the ROM, and writes ``csr.csv``."""
        self.finalize()
        csrs: dict[str, object] = {"MAILBOX_BASE": hex(MAILBOX_BASE)}
        table = export.get_csr_csv(self.csr_regions, self.constants, self.mem_regions)
        for kind, name, address, *_ in (row.split(",") for row in table.splitlines() if "," in row):
            if kind == "csr_register":
                csrs[f"CSR_{name.upper()}"] = f"{address}u"
        (folder / "csr.csv").write_text(table, encoding="utf-8")
        headers = {
            "build.h": build_header(self.spec, self._clock_hz),
            "soc.h": header(csrs),
            "regions.ld": export.get_linker_regions(self.mem_regions),
        }
        emulator = self.spec.emulator
        try:
            image = compile_firmware(
                folder / "firmware", headers, emulator.design.driver, not emulator.compact
            )
        except CompileError as error:
            raise BuildError(f"the firmware did not compile:\n{error}") from error
        image += bytes(-len(image) % 4)
        self.init_rom("rom", [word for (word,) in struct.iter_unpack("<I", image)], auto_size=True)
