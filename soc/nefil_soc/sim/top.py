"""The SoC with the ports that the harness drives."""

import json
from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.sim import SimPlatform
from litex.soc.interconnect import stream
from migen import Cat, ClockDomain

from nefil_soc.build_spec import BuildSpec, sim_buffers
from nefil_soc.soc import NefilSoC
from nefil_soc.verilog import litex_log, write_verilog


def _group(name: str, **widths: int) -> tuple[object, ...]:
    return (name, 0, *(Subsignal(key, Pins(bits)) for key, bits in widths.items()))


def _platform(link_bits: int) -> SimPlatform:
    port = {"valid": 1, "ready": 1, "last": 1, "data": link_bits}
    uart = {"valid": 1, "ready": 1, "data": 8}
    return SimPlatform(
        "SIM",
        [
            *((name, 0, Pins(1)) for name in ("sys_clk", "sys_rst", "emu_clk")),
            *((name, 0, Pins(1)) for name in ("awake", "busy", "trigger")),
            ("pins", 0, Pins(64)),
            _group("link_in", **port),
            _group("link_out", **port),
            _group(
                "serial", **{f"{end}_{k}": n for end in ("source", "sink") for k, n in uart.items()}
            ),
        ],
    )


def sim_clock_hz(spec: BuildSpec) -> float:
    """The clock that paces a simulated SoC: a little more than its channels need."""
    emulator = spec.emulator
    return 1.125 * emulator.clocks_per_frame(emulator.channels) * emulator.design.frame_rate_hz


class SimSoC(NefilSoC):
    def __init__(self, spec: BuildSpec) -> None:
        platform = _platform(32)
        super().__init__(
            platform, spec, sim_clock_hz(spec), sim_buffers(spec.emulator), "sim", "emu"
        )
        self.cd_sys, self.cd_emu = ClockDomain("sys"), ClockDomain("emu", reset_less=True)
        emulator = self.emulator
        self.pins = {**emulator.pins, "sync": emulator.frame_parity}
        self.comb += [
            self.cd_sys.clk.eq(platform.request("sys_clk")),
            self.cd_sys.rst.eq(platform.request("sys_rst")),
            self.cd_emu.clk.eq(platform.request("emu_clk")),
            emulator.trigger.eq(platform.request("trigger")),
            platform.request("pins").eq(Cat(*self.pins.values())),
            platform.request("busy").eq(emulator.busy),
            platform.request("awake").eq(emulator.wanted | self._uart_in_use()),
        ]
        self._join(emulator.link.source, emulator.link.sink)

    def _uart_in_use(self) -> object:
        return (self.uart.rx_fifo.level != 0) | (self.uart.tx_fifo.level != 0)

    def _join(self, source: stream.Endpoint, sink: stream.Endpoint) -> None:
        inbound, outbound = self.platform.request("link_in"), self.platform.request("link_out")
        for field in ("valid", "last", "data"):
            self.comb += [
                getattr(sink, field).eq(getattr(inbound, field)),
                getattr(outbound, field).eq(getattr(source, field)),
            ]
        self.comb += [inbound.ready.eq(sink.ready), source.ready.eq(outbound.ready)]


def elaborate(spec: BuildSpec, folder: Path) -> tuple[Path, list[Path]]:
    """Writes the SoC with its firmware. Returns its Verilog, and the CPU's."""
    top = folder / "nefil_sim.v"
    with litex_log(folder / "litex.log"):
        soc = SimSoC(spec)
        soc.load_firmware(folder)
        fragment = soc.get_fragment()
        soc.platform.finalize(fragment)
        write_verilog(soc.platform.get_verilog(fragment, name=top.stem, regular_comb=False), top)
    widths = {name: len(pin) for name, pin in soc.pins.items()}
    (folder / "pins.json").write_text(json.dumps(widths), encoding="utf-8")
    return top, [Path(source[0]) for source in soc.platform.sources]
