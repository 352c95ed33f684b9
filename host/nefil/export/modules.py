"""The two exported modules: the back-end, and the whole chip round an instance of it."""

from collections.abc import Sequence
from dataclasses import dataclass

from migen import ClockDomain, Signal

from nefil.export.script import Script
from nefil.export.verilog.module import VerilogModule
from nefil.export.verilog.names import labelling
from nefil_gateware.ports import BackEndPorts, Input, Output, When
from nefil_gateware.standalone.chip import RESET_CLOCKS, Standalone

Ports = Sequence[Input | Output]


@dataclass(frozen=True)
class Exported:
    name: str
    ports: Ports
    files: dict[str, str]


def back_end_name(chip: str) -> str:
    return f"{chip}_backend"


def _output(top: Standalone, name: str, signal: Signal, doc: str) -> Output:
    """A port of its own, so that one signal may serve several."""
    port = Signal.like(signal, reset=0)
    top.comb += port.eq(signal)
    return Output(name, port, doc, When.NEVER)


def _chip_ports(top: Standalone, script: Script) -> Ports:
    chip, facts = top.engine.chip, script.spec.design.pins(script.spec.stages)
    words = chip.words
    shared = "As the chip sees it, whoever drives it."
    return [
        Input("clk", top.cd_sys.clk, "Emulated time counts its rising edges."),
        Input("run", top.run, "Tie it high. While it is low no frame starts."),
        *(
            Input(n, pin, "For another system to drive. Tie it off if none does.")
            for n, pin in chip.inputs.items()
        ),
        *(
            _output(top, n, pin, facts[n].doc if n in facts else shared)
            for n, pin in chip.pins.items()
        ),
        _output(top, "started", top.started, "The bring-up is over."),
        _output(top, "frames", top.engine.frame, "Frames started."),
        _output(top, "words_valid", words.valid, "The next three hold what nefil's capture read."),
        _output(top, "words_data", words.data, "Two int16 words, the earlier in the low half."),
        _output(top, "words_first", words.first, "These start a frame."),
        _output(top, "words_frame", words.frame, "With `words_first`: the frame's number."),
    ]


def _exported(module: VerilogModule, ports: Ports, comment: str, sizes: dict[str, int]) -> Exported:
    files = {f"{module.name}.v": module.text(comment, sizes), **module.files}
    return Exported(module.name, ports, files)


def _back_end(ports: BackEndPorts, script: Script) -> Exported:
    spec, domain = script.spec, ClockDomain("sys")
    listed: Ports = [
        Input("clk", domain.clk, "Every port moves on its rising edge."),
        Input("rst", domain.rst, f"Synchronous, high for {RESET_CLOCKS} clocks or more."),
        *ports.inputs,
        *ports.outputs,
    ]
    module = VerilogModule(back_end_name(spec.design.name), ports.module, listed, domain)
    comment = (
        f"The digital logic of {spec.design.name}, written by `nefil export`.\n"
        f"Change it, and try it in the loop: nefil run {spec.design.name} --backend FILE.v"
    )
    sizes = {name.upper(): getattr(spec, name) for name in ports.sized_by}
    comment += f"\nIt was made for {' and '.join(sizes)} below, which nefil reads." * bool(sizes)
    return _exported(module, listed, comment, sizes)


def modules_of(script: Script) -> tuple[Exported, Exported | None]:
    """The chip, and its back-end if it has a port list."""
    name = script.spec.design.name
    with labelling():
        top = Standalone(script.spec, script.first, script.writes, script.replay, script.replay_row)
    chip, back_end = top.engine.chip, None
    if ports := chip.back_end_ports():
        ports.detach(chip)
        back_end = _back_end(ports, script)
        chip.specials += ports.instance(back_end.name, top.cd_sys.clk, top.cd_sys.rst, {})
    listed = _chip_ports(top, script)
    comment = f"{name} with scenario.toml built in, written by `nefil export`. See README.md."
    return _exported(VerilogModule(f"{name}_chip", top, listed), listed, comment, {}), back_end
