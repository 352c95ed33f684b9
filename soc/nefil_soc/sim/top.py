"""The SoC with the ports that the harness drives."""

import json
from pathlib import Path

from litex.build.generic_platform import Pins, Subsignal
from litex.build.sim import SimPlatform
from litex.soc.interconnect import stream
from migen import Cat, ClockDomain, If, Signal

from nefil_soc.build_spec import BuildSpec, sim_buffers, sim_clock_hz
from nefil_soc.sim.cables import CABLES
from nefil_soc.soc import NefilSoC
from nefil_soc.verilog import litex_log, write_verilog


def _group(name: str, **widths: int) -> tuple[object, ...]:
    return (name, 0, *(Subsignal(key, Pins(bits)) for key, bits in widths.items()))


def sim_platform(link_bits: int) -> SimPlatform:
    port = {"valid": 1, "ready": 1, "last": 1, "data": link_bits}
    uart = {"valid": 1, "ready": 1, "data": 8}
    return SimPlatform(
        "SIM",
        [
            *((name, 0, Pins(1)) for name in ("sys_clk", "sys_rst", "emu_clk")),
            *((name, 0, Pins(1)) for name in ("awake", "busy", "trigger")),
            ("pins", 0, Pins(64)),
            ("inputs", 0, Pins(32)),
            _group("link_in", **port),
            _group("link_out", **port),
            _group(
                "serial", **{f"{end}_{k}": n for end in ("source", "sink") for k, n in uart.items()}
            ),
        ],
    )


class SimSoC(NefilSoC):
    """With no option the ports carry bare packets; with one of ``CABLES``, that link's bytes."""

    def __init__(self, spec: BuildSpec) -> None:
        platform = sim_platform(8 if spec.options else 32)
        uart_name = "crossover" if "serial" in spec.options else "sim"
        super().__init__(
            platform, spec, sim_clock_hz(spec), sim_buffers(spec.emulator), uart_name, "emu"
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
        ]
        levels = platform.request("inputs")
        if emulator.inputs:
            self.comb += Cat(*emulator.inputs.values()).eq(levels)
        wanted = emulator.wanted | (self.uart.rx_fifo.level != 0)
        if uart_name == "crossover":
            self.comb += platform.request("serial").source_valid.eq(0)
        else:
            wanted |= self.uart.tx_fifo.level != 0
        source, sink = emulator.link.source, emulator.link.sink
        if spec.options:
            source, sink, in_use = CABLES[spec.options[0]](self)
            wanted |= self._lately(in_use | source.valid | sink.valid) | emulator.link.busy
        self.comb += platform.request("awake").eq(wanted)
        join_link(self, source, sink)

    def _lately(self, event: Signal) -> object:
        """A link's cores do not say when they are done, so they get time to be."""
        left = Signal(12)
        self.sync += If(event, left.eq(2 ** len(left) - 1)).Elif(left != 0, left.eq(left - 1))
        return event | (left != 0)


def join_link(soc: NefilSoC, source: stream.Endpoint, sink: stream.Endpoint) -> None:
    inbound, outbound = soc.platform.request("link_in"), soc.platform.request("link_out")
    for field in ("valid", "last", "data"):
        soc.comb += [
            getattr(sink, field).eq(getattr(inbound, field)),
            getattr(outbound, field).eq(getattr(source, field)),
        ]
    soc.comb += [inbound.ready.eq(sink.ready), source.ready.eq(outbound.ready)]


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
