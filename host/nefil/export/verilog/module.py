"""One Verilog module, with a section for each Migen submodule."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from migen import NO_CHANGE, WRITE_FIRST, ClockDomain, If, Instance, Memory, Module, Signal
from migen.fhdl.specials import _MemoryPort
from migen.fhdl.tools import group_by_targets, list_targets
from migen.util.misc import flat_iteration

from nefil.export.verilog.expressions import Expressions, bare, literal
from nefil.export.verilog.flatten import flattened, needed
from nefil.export.verilog.names import Names, labelling, owners
from nefil.export.verilog.statements import INDENT, Statements, indented
from nefil_gateware.ports import Input
from nefil_soc.tree import tree

TIMESCALE = "`timescale 1ns / 1ps"
_COLUMNS = 120
_INLINE_WORDS = 4096
"""A memory with more than these that are not zero gets a file."""


def vector(bits: int, signed: bool = False) -> str:
    return "signed " * signed + (f"[{bits - 1}:0] " if bits > 1 else "")


def wrapped(line: str) -> str:
    """At spaces, which no token of this Verilog holds."""
    margin = line[: len(line) - len(line.lstrip())] + 2 * INDENT
    if len(line) <= _COLUMNS or "//" in line:
        return line
    return textwrap.fill(
        line, _COLUMNS, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )


@dataclass
class _Section:
    declarations: list[str] = field(default_factory=list)
    logic: list[str] = field(default_factory=list)
    initial: list[str] = field(default_factory=list)


class VerilogModule:
    """``ports`` have a ``name``, ``signal`` and ``doc``, and are outputs unless they are ``Input``.
    ``domain`` is ``sys``, for a module that does not have its own."""

    def __init__(
        self, name: str, module: Module, ports: Sequence[Any], domain: ClockDomain | None = None
    ) -> None:
        self.name, self._ports = name, ports
        self.files: dict[str, str] = {}
        """Memories' contents, by the names under which it reads them."""
        self._inputs = {port.signal for port in ports if isinstance(port, Input)}
        self._outputs = {port.signal for port in ports} - self._inputs
        if len(self._inputs) + len(self._outputs) != len(ports):
            raise ValueError(f"two of {name}'s ports share a signal")
        self._paths = owners(module)
        with labelling():
            self._fragment = fragment = flattened(module, domain)
        self._kept = needed(fragment, self._outputs)
        self._names = Names([(port.name, port.signal) for port in ports], self._paths)
        self._counter = self._names.new("i")
        self._sections: dict[str, _Section] = defaultdict(_Section)
        self._path = ""
        self._kinds: dict[Signal, str] = {}
        self._read: dict[Signal, int] = defaultdict(int)
        self._expressions = Expressions(self._select, self._wire)
        self._statements = Statements(self._expressions, self._bits, self._kept)

        for special in sorted(fragment.specials, key=lambda each: each.duid):
            self._path = self._paths.get(special, "")
            if isinstance(special, Memory) and special in self._kept:
                self._memory(special)
            elif isinstance(special, Instance):
                self._instance(special)
            elif not isinstance(special, Memory | _MemoryPort):
                raise TypeError(f"a {type(special).__name__} cannot be exported")
        self._combinational()
        for key, statements in fragment.sync.items():
            self._clocked(fragment.clock_domains[key], statements)
        # A setting is a `reg`: a linter objects to comparing with a wire that is always zero.
        for signal in self._in_order(self._kept - self._inputs - self._kinds.keys()):
            self._path = self._paths.get(signal, "")
            self._declare(signal, "reg")

    @staticmethod
    def _in_order(found: set[Any]) -> list[Signal]:
        return sorted((each for each in found if isinstance(each, Signal)), key=lambda s: s.duid)

    def _bits(self, signal: Signal, start: int, count: int) -> str:
        name = self._names[signal]
        is_signed_port = signal.signed and (signal in self._inputs or signal in self._outputs)
        if count == len(signal) and (count == 1 or not is_signed_port):
            return name
        return f"{name}[{start}]" if count == 1 else f"{name}[{start + count - 1}:{start}]"

    def _select(self, signal: Signal, start: int, count: int) -> str:
        self._read[signal] |= (1 << count) - 1 << start
        return self._bits(signal, start, count)

    def _wire(self, text: str, bits: int) -> Signal:
        signal = Signal(bits)
        self._names.give(signal, f"{self._path}_wide".lstrip("_"))
        self._assign(signal, text)
        return signal

    def _declare(self, signal: Signal, kind: str) -> None:
        if signal in self._kinds:
            raise ValueError(f"{self._names[signal]} has two drivers")
        self._kinds[signal], section = kind, self._sections[self._path]
        if signal not in self._outputs:
            section.declarations.append(f"{kind} {vector(len(signal))}{self._names[signal]};")
        if kind == "reg":
            value = literal(len(signal), signal.reset.value)
            section.initial.append(f"{self._names[signal]} = {value};")

    def _assign(self, signal: Signal, text: str) -> None:
        self._declare(signal, "wire")
        self._sections[self._path].logic.append(f"assign {self._names[signal]} = {bare(text)};")

    def _text(self, value: Any) -> str:
        return bare(self._expressions.whole(tree(value)))

    def _always(self, clock: Signal, lines: list[str]) -> None:
        head = f"always @(posedge {self._text(clock)}) begin"
        self._sections[self._path].logic += ["", head, *indented(lines), "end", ""]

    def _combinational(self) -> None:
        drivers: dict[Signal, list[Any]] = defaultdict(list)
        for statement in flat_iteration(self._fragment.comb):
            for signal in self._in_order(list_targets(statement) & self._kept):
                drivers[signal].append(statement)
        for signal, statements in drivers.items():
            self._path = self._paths.get(signal, "")
            self._assign(signal, self._statements.continuous(signal, statements))

    def _clocked(self, domain: ClockDomain, statements: list[Any]) -> None:
        groups: dict[str, tuple[list[Signal], list[Any]]] = defaultdict(lambda: ([], []))
        for targets, group in group_by_targets(statements):
            if kept := self._in_order(targets & self._kept):
                signals, listed = groups[self._paths.get(kept[0], "")]
                signals += kept
                listed += group
        for self._path, (signals, listed) in groups.items():
            for signal in signals:
                self._declare(signal, "reg")
            if domain.rst is not None:
                listed.append(If(domain.rst, *(s.eq(s.reset) for s in signals if not s.reset_less)))
            self._always(domain.clk, self._statements.clocked(listed))

    def _memory(self, memory: Memory) -> None:
        """It is as deep as its addresses reach, so that no read gives X."""
        name, section = self._names[memory], self._sections[self._path]
        depth = 1 << len(memory.ports[0].adr)
        section.declarations.append(f"reg {vector(memory.width)}{name} [0:{depth - 1}];")
        words = [int(word) % (1 << memory.width) for word in memory.init or ()]
        if sum(map(bool, words)) > _INLINE_WORDS:
            file = f"{self.name}_{name}.hex"
            self.files[file] = "".join(f"{word:x}\n" for word in words + [0] * (depth - len(words)))
            section.initial.append(f'$readmemh("{file}", {name});')
        else:
            i, zero = self._counter, literal(memory.width, 0)
            section.initial.append(
                f"for ({i} = 0; {i} < {depth}; {i} = {i} + 1) {name}[{i}] = {zero};"
            )
            filled = [f"{name}[{n}]={literal(memory.width, w)};" for n, w in enumerate(words) if w]
            section.initial += textwrap.wrap(" ".join(filled), _COLUMNS - 2 * len(INDENT))
        for port in memory.ports:
            self._names.give_port(port, memory)
        for port in memory.ports:
            if lines := self._memory_port(name, port):
                self._always(port.clock, lines)

    def _memory_port(self, memory: str, port: _MemoryPort) -> list[str]:
        lines = []
        if port.we is not None:
            step = port.we_granularity or len(port.dat_w)
            for lane, start in enumerate(range(0, len(port.dat_w), step)):
                bits = f"[{start + step - 1}:{start}]" * (step < len(port.dat_w))
                lines.append(
                    f"if ({self._select(port.we, lane, 1)}) {memory}[{self._text(port.adr)}]{bits} "
                    f"<= {self._select(port.dat_w, start, step)};"
                )
        if port.dat_r not in self._kept:
            return lines
        address = self._text(port.adr)
        if port.async_read:
            self._assign(port.dat_r, f"{memory}[{address}]")
            return lines
        tests = [self._text(port.re)] if port.re is not None else []
        if port.mode == NO_CHANGE and port.we is not None:
            tests.append(f"~|{self._text(port.we)}")
        kept, value = port.dat_r, f"{memory}[{address}]"
        if port.mode == WRITE_FIRST:
            kept, value = Signal(len(port.adr)), address
            self._names.give(kept, f"{memory}_last_address")
            self._assign(port.dat_r, f"{memory}[{self._text(kept)}]")
        self._declare(kept, "reg")
        test = f"if ({' && '.join(tests)}) " * bool(tests)
        return [*lines, f"{test}{self._names[kept]} <= {value};"]

    def _instance(self, instance: Instance) -> None:
        self._names.give(instance, instance.name_override)
        joints = []
        for item in instance.items:
            if isinstance(item, Instance.Output):
                self._declare(item.expr, "wire")
                joints.append(f".{item.name}({self._names[item.expr]})")
            else:
                joints.append(f".{item.name}({self._text(item.expr)})")
        listed = indented([f"{joint}," for joint in joints[:-1]] + joints[-1:])
        self._sections[self._path].logic += [
            f"{instance.of} {self._names[instance]} (",
            *listed,
            ");",
        ]

    def _unread(self) -> list[str]:
        parts = []
        for signal in self._in_order(self._inputs | self._kinds.keys() - self._outputs):
            marks = f"{self._read[signal]:0{len(signal)}b}"[::-1]
            parts += [
                self._bits(signal, run.start(), len(run[0])) for run in re.finditer("0+", marks)
            ]
        return parts

    def _port_lines(self) -> list[str]:
        rows = []
        for port in self._ports:
            signal, comma = port.signal, "," * (port is not self._ports[-1])
            kind = "input  wire" if signal in self._inputs else f"output {self._kinds[signal]:4}"
            rows.append(
                (f"{kind} {vector(len(signal), signal.signed)}", port.name + comma, port.doc)
            )
        left, middle = (max(len(row[n]) for row in rows) for n in range(2))
        return [f"{kind:{left}}{name:{middle}}  // {doc}" for kind, name, doc in rows]

    def text(self, comment: str, constants: Mapping[str, int]) -> str:
        body = [f"localparam {name} = {value};" for name, value in constants.items()]
        sections = sorted(self._sections.items())
        if any(line.startswith("for") for _, each in sections for line in each.initial):
            body.append(f"integer {self._counter};")
        for _, section in sections:
            body += ["", *section.declarations]
        for path, section in sections:
            body += ["", f"// {'-' * 4} {path or 'top level'} ".ljust(_COLUMNS - 20, "-"), ""]
            body += section.logic
            if section.initial:
                body += ["", "initial begin", *indented(section.initial), "end"]
        if unread := [*self._unread(), *(f"{name}[0]" for name in constants)]:
            body += ["", "// Bits that nothing reads, gathered so that a linter knows it is meant."]
            sink = f"wire {self._names.new('unused')} = &{{1'b0, {', '.join(unread)}}};"
            body += ["`ifndef __ICARUS__  // It would spend time on them.", sink, "`endif"]
        lines = [
            *(f"// {line}".rstrip() for line in comment.splitlines()),
            *("", TIMESCALE, "", f"module {self.name} ("),
            *indented(self._port_lines()),
            ");",
            *(wrapped(line).rstrip() for line in indented(body)),
            "endmodule",
        ]
        return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)) + "\n"
