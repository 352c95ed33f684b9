"""The SoC with the ports that the harness drives."""

import json
import logging
from pathlib import Path
from typing import Any

from litex.build.generic_platform import Pins, Subsignal
from litex.build.sim import SimPlatform
from litex.soc.interconnect import stream
from migen import Cat, ClockDomain, ClockDomainsRenamer, If, ResetInserter, Signal

from nefil_gateware.emulator import lone_back_end
from nefil_gateware.ports import MOST_PORT_BITS
from nefil_soc.build_spec import SOCKET, BuildSpec, sim_buffers, sim_clock_hz
from nefil_soc.headers import header
from nefil_soc.sim.cables import CABLES
from nefil_soc.sim.printer.assignments import Unprintable
from nefil_soc.sim.printer.module import lowered, write_module
from nefil_soc.sim.socket import SPARE_COLUMNS
from nefil_soc.soc import NefilSoC
from nefil_soc.verilog import litex_log, write_verilog

CLOCKING = "clocking.h"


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
        cable = next((each for each in spec.options if each in CABLES), None)
        platform = sim_platform(8 if cable else 32)
        uart_name = "crossover" if "serial" in spec.options else "sim"
        super().__init__(
            platform, spec, sim_clock_hz(spec), sim_buffers(spec.emulator), uart_name, "emu"
        )
        self.cd_sys, self.cd_emu = ClockDomain("sys"), ClockDomain("emu", reset_less=True)
        # What depends on a port is worked out on every clock, so the reset passes a register.
        self.cd_boot = ClockDomain("boot", reset_less=True)
        reset = Signal(reset=1)
        self.sync.boot += reset.eq(platform.request("sys_rst"))
        emulator = self.emulator
        self.pins = {**emulator.pins, "sync": emulator.frame_parity}
        self.comb += [
            self.cd_sys.clk.eq(platform.request("sys_clk")),
            self.cd_sys.rst.eq(reset),
            self.cd_boot.clk.eq(self.cd_sys.clk),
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
        if cable:
            source, sink, in_use = CABLES[cable](self)
            wanted |= self._lately(in_use | source.valid | sink.valid) | emulator.link.busy
        self.comb += platform.request("awake").eq(wanted)
        join_link(self, source, sink)
        if SOCKET in spec.options:
            self._add_socket()

    def _port(self, name: str, bits: int) -> Signal:
        self.platform.add_extension([(name, 0, Pins(bits))])
        return self.platform.request(name)

    def _add_socket(self) -> None:
        """The harness gets the back-end's ports, and the outputs of one that only listens."""
        ports, reset = self.take_out_back_end()
        own = lone_back_end(self.spec.emulator)
        assert own
        self.reference = ClockDomainsRenamer("emu")(ResetInserter()(own.module))
        datapath = self.emulator.core.datapath
        self.comb += [
            self.reference.reset.eq(reset),
            *(a.signal.eq(b.signal) for a, b in zip(own.inputs, ports.inputs, strict=True)),
            self._port("quiet", 1).eq(datapath.quiet),
            self._port("frame", 32).eq(datapath.frame),
        ]
        rows = {
            "to_plug": [reset, *(port.signal for port in ports.inputs)],
            "from_reference": [port.signal for port in own.outputs],
            "from_plug": [port.signal for port in ports.outputs],
        }
        for name, signals in rows.items():
            row = self._port(name, MOST_PORT_BITS * (len(signals) + SPARE_COLUMNS))
            for column, signal in enumerate(signals):
                start = MOST_PORT_BITS * column
                cell = row[start : start + len(signal)]
                self.comb += signal.eq(cell) if name == "from_plug" else cell.eq(signal)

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


def write_simulated(platform: SimPlatform, fragment: Any, path: Path) -> set[str]:
    """Returns the inputs that are known to matter by their rising edges alone."""
    fragment = lowered(fragment)
    ports = sorted(platform.constraint_manager.get_io_signals(), key=lambda port: port.duid)
    try:
        return write_module(
            fragment, {s: s.name_override or s.backtrace[-1][0] for s in ports}, path
        )
    except Unprintable as error:
        logging.getLogger(__name__).info("LiteX prints the design, which has %s.", error)
    write_verilog(platform.get_verilog(fragment, name=path.stem, regular_comb=False), path)
    return set()


def elaborate(spec: BuildSpec, folder: Path) -> tuple[Path, list[Path]]:
    """Writes the SoC with its firmware, and ``CLOCKING``. Returns its Verilog, and the CPU's."""
    top = folder / "nefil_sim.v"
    with litex_log(folder / "litex.log"):
        soc = SimSoC(spec)
        soc.load_firmware(folder)
        fragment = soc.get_fragment()
        soc.platform.finalize(fragment)
        rising = "emu_clk" in write_simulated(soc.platform, fragment, top)
    (folder / CLOCKING).write_text(header({"EMU_CLK_ONLY_RISES": int(rising)}), encoding="utf-8")
    widths = {name: len(pin) for name, pin in soc.pins.items()}
    (folder / "pins.json").write_text(json.dumps(widths), encoding="utf-8")
    return top, [Path(source[0]) for source in soc.platform.sources]
