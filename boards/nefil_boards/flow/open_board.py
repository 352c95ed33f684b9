"""A board whose bitstream Yosys and nextpnr make."""

import contextlib
import shutil
from abc import abstractmethod
from pathlib import Path
from typing import Any

from migen import ClockDomain
from migen.genlib.resetsync import AsyncResetSynchronizer

from nefil_boards.board import Board, Built, Job, RefusedError
from nefil_boards.flow.estimate import SCOPE_DEPTH, estimate, shortages
from nefil_boards.flow.family import TOP, Family
from nefil_boards.flow.pin_timing import PinClock
from nefil_boards.flow.route import ETHERNET, Flow
from nefil_boards.header import add_header, pin_of, port_of
from nefil_gateware.spec import Buffers, ChipDesign, EmulatorSpec
from nefil_soc.boundary import EMULATOR, SYSTEM
from nefil_soc.links.ethernet import add_ethernet
from nefil_soc.links.serial import add_serial
from nefil_soc.soc import NefilSoC
from nefil_soc.verilog import litex_log

WORK = "work"
_RGMII_HZ = 125e6
_HIGHEST_HZ = 400e6


class OpenBoard(Board):
    family: Family
    oscillator: str
    """Its name on the LiteX platform."""
    oscillator_hz: float
    buffers: Buffers
    one_clock_up_to_hz: float = _HIGHEST_HZ
    """With a faster emulator, the CPU, the bus and the link's port get half of its clock."""

    @abstractmethod
    def platform(self) -> Any:
        """A new LiteX platform, with a ``serial`` port."""

    def ethernet_phy(self, platform: Any) -> Any:
        """Needed only where the link is Ethernet."""
        raise NotImplementedError

    def nearest_clock_hz(self, wanted_hz: float) -> float:
        if not self.link.least_clock_hz <= wanted_hz <= _HIGHEST_HZ:
            raise RefusedError(
                f"{self.name} cannot run at {wanted_hz / 1e6:g} MHz. Give --clock between "
                f"{self.link.least_clock_hz / 1e6:g} MHz, which its link needs, and "
                f"{_HIGHEST_HZ / 1e6:g} MHz."
            )
        return self.family.nearest_clock_hz(self.oscillator_hz, wanted_hz)

    def clocks_hz(self, clock_hz: float) -> dict[str, float]:
        """What the PLL makes for an emulator of that clock."""
        if clock_hz <= self.one_clock_up_to_hz:
            return {SYSTEM: clock_hz}
        return {SYSTEM: clock_hz / 2, EMULATOR: clock_hz}

    def estimate(self, emulator: EmulatorSpec, scope: bool) -> dict[str, int]:
        return estimate(emulator, self.buffers, self.family, self.link.has_address, scope)

    def shortages(self, emulator: EmulatorSpec, scope: bool) -> list[str]:
        return shortages(self.estimate(emulator, scope), self.family.available)

    def check_tools(self, system_tools: bool) -> None:
        Flow(self.family, system_tools, Path())

    def build(self, job: Job) -> Built:
        flow = Flow(self.family, job.system_tools, job.folder / WORK)
        job.say("elaborating the SoC and compiling its firmware")
        sources, pins = self.elaborate(job)
        job.say("synthesizing")
        flow.synthesize(sources)
        required_hz = self.clocks_hz(job.clock_hz)
        required_hz |= {ETHERNET: _RGMII_HZ} if self.link.has_address else {}
        route, bitstream = (
            flow.route(job, required_hz, _pin_clocks(job.spec.emulator.design, pins)),
            None,
        )
        if route.margin >= 1:
            job.say("packing the bitstream")
            flow.pack(bitstream := job.folder / f"{TOP}{self.family.bitstream_suffix}")
        return Built(
            bitstream,
            route.margin >= 1,
            pins,
            route.clocks,
            route.resources,
            route.seed,
            flow.versions,
            paths=route.paths,
        )

    def elaborate(self, job: Job) -> tuple[list[str], list[dict[str, str]]]:
        """Fills the work folder. Returns the names of its Verilog files, and the pin-out."""
        folder = job.folder.absolute()
        work = folder / WORK
        work.mkdir(exist_ok=True)
        # LiteX changes folder, and stays there if it fails.
        with litex_log(work / "litex.log"), contextlib.chdir(work):
            soc = self._soc(job)
            pins = add_header(
                soc,
                self.header,
                [self.family.pull_down],
                job.spec.emulator.design,
                self.clock_places,
                soc.emulator_domain,
            )
            if job.scope:
                _add_scope(soc, job.clock_hz, folder / "analyzer.csv")
            soc.load_firmware(work)
            soc.do_exit(soc.platform.build(soc, build_dir=".", build_name=TOP, run=False))
        (work / "csr.csv").replace(folder / "csr.csv")
        (work / f"build_{TOP}.sh").unlink(missing_ok=True)
        sources = [Path(source[0]) for source in soc.platform.sources]
        for source in sources:
            if not source.parent.samefile(work):
                shutil.copyfile(source, work / source.name)
        return [source.name for source in sources], pins

    def _soc(self, job: Job) -> NefilSoC:
        platform = self.platform()
        console = "serial" if self.link.has_address else "crossover"
        clocks_hz = self.clocks_hz(job.clock_hz)
        bus_hz = clocks_hz[SYSTEM] if EMULATOR in clocks_hz else None
        soc = NefilSoC(platform, job.spec, job.clock_hz, self.buffers, console, bus_hz=bus_hz)
        domains = {name: ClockDomain(name) for name in clocks_hz}
        soc.clock_domains += domains.values()
        pin = platform.request(self.oscillator)
        soc.pll = self.family.pll(pin, self.oscillator_hz, domains[SYSTEM], clocks_hz[SYSTEM], 1e-6)
        if bus_hz:
            soc.pll.create_clkout(domains[EMULATOR], job.clock_hz, margin=1e-6, with_reset=False)
        soc.specials += [AsyncResetSynchronizer(each, ~soc.pll.locked) for each in domains.values()]
        if self.link.has_address:
            assert job.ip_address
            soc.ethphy = self.ethernet_phy(platform)
            add_ethernet(soc, soc.ethphy, job.ip_address)
        else:
            add_serial(soc, platform.request("serial"), self.link.baud)
        return soc


def _pin_clocks(design: ChipDesign, pins: list[dict[str, str]]) -> list[PinClock]:
    signals = [pin["signal"] for pin in pins]
    return [
        PinClock(
            clock.pin,
            port_of(clock.pin),
            clock.max_hz,
            tuple(port_of(name) for name in signals if pin_of(name) in clock.followers),
            clock.within_s,
        )
        for clock in design.outside_clocks
    ]


def _add_scope(soc: NefilSoC, clock_hz: float, table: Path) -> None:
    from litescope import LiteScopeAnalyzer

    emulator = soc.emulator
    signals = {**emulator.pins, "sync": emulator.frame_parity, "trigger": emulator.trigger}
    for name, signal in signals.items():
        signal.name_override = f"pin_{name}"
    soc.analyzer = LiteScopeAnalyzer(
        list(signals.values()),
        SCOPE_DEPTH,
        round(clock_hz),
        soc.emulator_domain,
        register=True,
        csr_csv=str(table),
    )
