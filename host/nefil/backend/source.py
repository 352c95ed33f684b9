"""The user's file: its module, the sizes that it was made for, and whether its ports are right."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from nefil.errors import DeviceError, InputError
from nefil.export.modules import back_end_name
from nefil.export.verilog.names import labelling
from nefil.formats.text import read_text
from nefil_gateware.emulator import lone_back_end
from nefil_gateware.ports import BackEndPorts
from nefil_gateware.spec import EmulatorSpec
from nefil_gateware.stimulus.spec import StimulusSpec
from nefil_soc.errors import BuildError, ToolError
from nefil_soc.sim.plug import FoundPort, translate
from nefil_soc.sim.verilate import run_verilator

_MOST_BYTES = 32 << 20
_COPY, _BESIDE, _WHOLE = "nefil_user.sv", "nefil_beside", "nefil_whole.sv"
_MODULE = re.compile(
    r"\bmodule\s+(?:automatic\s+|static\s+)?(\w+)(.*?)\bendmodule\b(?:\s*:\s*\w+)?", re.DOTALL
)
_DECLARATION = r"\b(localparam|parameter)\b(?:(?!localparam|parameter)[^;])*?"
_DIRECTIONS = {"in": "an input", "out": "an output", "inout": "an inout"}
_SHOWN_LINES = 12


def ports_of(spec: EmulatorSpec) -> BackEndPorts:
    with labelling():
        ports = lone_back_end(replace(spec, stimulus=StimulusSpec(1, ()), faults=0))
    if not ports:
        raise InputError(f"--backend: {spec.design.name} does not list its back-end's ports.")
    return ports


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="nefil-backend-") as name:
        yield Path(name)


@dataclass(frozen=True)
class Sizing:
    """The build parameters that shape a back-end, by their names in Verilog."""

    fixed: dict[str, int]
    """The module was made for these."""
    free: tuple[str, ...]
    """It takes these as parameters."""

    def parameters(self, spec: EmulatorSpec) -> dict[str, int]:
        return {name: getattr(spec, name.lower()) for name in self.free}


class Source:
    """``text`` has every `` `include`` in it. For a board, ``SYNTHESIS`` is defined."""

    def __init__(self, path: Path, chip: str, for_board: bool = False) -> None:
        self.path, self._chip = path, chip
        written = read_text(path, _MOST_BYTES)
        with scratch_folder() as scratch, self._blaming():
            (scratch / _COPY).write_text(written, encoding="utf-8")
            (scratch / _BESIDE).symlink_to(path.absolute().parent)
            defines = ["-DSYNTHESIS", "-UVERILATOR", "-Uverilator"] * for_board
            flags = ["-E", "-Wno-fatal", f"-I{_BESIDE}", "--relative-includes", *defines]
            self._marked = run_verilator([*flags, _COPY], scratch)
        self.text = re.sub(r"^`line .*\n", "", self._marked, flags=re.MULTILINE)
        self._bodies = dict(_MODULE.findall(self.text))
        self.module = self._top()
        self.is_modern = True
        """False once it has been found to compile only as plain Verilog."""

    def for_synthesis(self) -> str:
        """Its line numbers are the user's, for a tool's messages."""
        return self._marked.replace(_COPY, re.sub(r"[^\w.-]", "_", self.path.name, flags=re.ASCII))

    def as_the_user_knows_it(self, said: str) -> str:
        said = re.sub(f"{_COPY}|{_WHOLE}", lambda _: str(self.path), said)
        return said.replace(_BESIDE, str(self.path.parent))

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except ToolError as error:
            lines = self.as_the_user_knows_it(error.said).splitlines()
            first = next((n for n, line in enumerate(lines) if line.startswith("%Error")), 0)
            kept = [
                line.removeprefix("%Error: ")
                for line in lines[first:]
                if not re.search(
                    r"\.\.\. (See the manual|For \w+ desc|Looked in)|Exiting due", line
                )
            ]
            hint = ["`include the file that has it."] * ("MODMISSING" in error.said)
            told = "\n".join([*kept[:_SHOWN_LINES], *hint])
            raise InputError(f"{self.path} does not compile:\n{told}") from None
        except BuildError as error:
            raise DeviceError(str(error)) from error

    def _top(self) -> str:
        if (usual := back_end_name(self._chip)) in self._bodies:
            return usual
        used = set(re.findall(r"\w+", " ".join(self._bodies.values())))
        tops = [name for name in self._bodies if name not in used]
        if len(tops) == 1:
            return tops[0]
        if not self._bodies and re.search(r"\bmodule\b", self.text):
            return usual  # The compiler will say what is wrong with it.
        has = f"several top modules: {', '.join(tops)}" if tops else "no top module"
        raise InputError(f"{self.path} has {has}. Name the back-end {usual}.")

    def sizing(self, ports: BackEndPorts) -> Sizing:
        fixed, free = {}, []
        for name in (each.upper() for each in ports.sized_by):
            declared = rf"{_DECLARATION}\b{name}\s*=([^,;)]*)"
            if found := re.search(declared, self._bodies.get(self.module, "")):
                if found[1] == "parameter":
                    free.append(name)
                elif found[2].strip().isdecimal():
                    fixed[name] = int(found[2])
        return Sizing(fixed, tuple(free))

    def sizes_for(
        self, spec: EmulatorSpec, channels: int | None, stages: int | None
    ) -> tuple[int | None, int | None]:
        """The channels and stages that it was made for, or else those asked."""
        fixed = self.sizing(ports_of(spec)).fixed
        if channels and fixed.get("CHANNELS", channels) < channels:
            raise InputError(
                f"{self.path} was made for {fixed['CHANNELS']} channels, and this needs {channels}."
                f" Give fewer, or start from `nefil export {self._chip} --channels {channels}`."
            )
        if stages and fixed.get("STAGES", stages) != stages:
            raise InputError(f"{self.path} was made for {fixed['STAGES']} stages. Omit --stages.")
        return fixed.get("CHANNELS", channels), fixed.get("STAGES", stages)

    def check(self, spec: EmulatorSpec) -> BackEndPorts:
        """Raises unless it compiles, and has the ports that it returns."""
        ports = ports_of(spec)
        with scratch_folder() as scratch:
            self.translated(scratch, spec, ports)
        return ports

    def translated(
        self, scratch: Path, spec: EmulatorSpec, ports: BackEndPorts
    ) -> dict[str, FoundPort]:
        """Leaves it in ``scratch`` as C++, once it is known to compile and to have ``ports``."""
        (scratch / _WHOLE).write_text(self._marked, encoding="utf-8")
        flags = [f"-G{key}={n}" for key, n in self.sizing(ports).parameters(spec).items()]
        with self._blaming():
            try:
                found = translate(scratch, [_WHOLE], self.module, flags)
            except ToolError as modern:
                # Plain Verilog may use words that SystemVerilog has since taken, such as `bit`.
                try:
                    found = translate(
                        scratch, [_WHOLE], self.module, [*flags, "--language", "1364-2005"]
                    )
                except ToolError:
                    raise modern from None
                self.is_modern = False
        if wrong := list(_wrong_ports(found, ports)):
            sizes = "".join(f" --{name} {getattr(spec, name)}" for name in ports.sized_by)
            raise InputError(
                f"{self.path}: {self.module} {'; '.join(wrong)}. "
                f"`nefil export {self._chip}{sizes}` lists the ports."
            )
        return found


def _wrong_ports(found: dict[str, FoundPort], ports: BackEndPorts) -> Iterator[str]:
    wanted = {"clk": ("in", 1), "rst": ("in", 1)}
    wanted |= {port.name: ("in", len(port.signal)) for port in ports.inputs}
    wanted |= {port.name: ("out", len(port.signal)) for port in ports.outputs}
    for name, (direction, bits) in wanted.items():
        right = f"{_DIRECTIONS[direction]} of {bits} bit{'s' * (bits > 1)}"
        if name not in found:
            yield f"lacks the port `{name}`, {right}"
        elif (has := found[name])[:2] != (direction, bits):
            yield f"has `{name}` as {_DIRECTIONS[has.direction]} of {has.bits}, not {right}"
    for name, port in found.items():
        if name not in wanted and port.direction != "out":
            yield f"has an input `{name}`, which nothing would drive"
