"""The Verilog module: ports, state, instances, and a procedure for each clock."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from litex.build.sim.common import sim_special_overrides
from litex.gen.fhdl.verilog import lower_complex_slices
from migen import Instance, Signal
from migen.fhdl.structure import Constant, _Fragment
from migen.fhdl.tools import (
    insert_resets,
    list_special_ios,
    list_targets,
    lower_basics,
    lower_specials,
)

from nefil_soc.sim.printer.assignments import Unprintable
from nefil_soc.sim.printer.netlist import Netlist, Store
from nefil_soc.sim.printer.procedure import always
from nefil_soc.sim.printer.schedule import cone, inputs, scheduled
from nefil_soc.sim.printer.values import LEAVES, Column, Value
from nefil_soc.sim.printer.words import Words, column_bits, number
from nefil_soc.tree import Node, tree


def lowered(fragment: _Fragment) -> _Fragment:
    """By LiteX's own steps, so that its printer can still take it."""
    fragment = lower_complex_slices(fragment)
    insert_resets(fragment)
    fragment, _ = lower_specials(sim_special_overrides, lower_basics(fragment))
    return lower_basics(fragment)


def _columns_read(roots: Iterable[Value]) -> list[Column]:
    return [value.detail for value in cone(roots) if value.operator in ("load", "read")]


def _live(netlist: Netlist, roots: list[Value]) -> dict[Value, list[Store]]:
    """Each clock's stores, without those that ``roots`` never come to depend on."""
    feeding: dict[Column, list[Value]] = defaultdict(list)
    for clock, stores in netlist.stores.items():
        for store in stores:
            feeding[store.column] += [clock, *inputs(store)]
    seen: set[Value] = set()
    waiting = list(roots)
    while waiting:
        if (value := waiting.pop()) not in seen:
            seen.add(value)
            waiting += value.operands
            waiting += feeding.pop(value.detail, []) if value.operator in ("load", "read") else []
    kept = {
        c: [s for s in stores if s.column not in feeding] for c, stores in netlist.stores.items()
    }
    return {clock: stores for clock, stores in kept.items() if stores and not clock.constant}


def _state(column: Column, path: Path) -> Iterator[str]:
    bits = column_bits(column)
    declared = f"reg [{bits - 1}:0] {column.name}"
    if not column.depth:
        yield f"{declared} = {number(column.initial[0], bits)};"
        return
    # As many rows as an address can name, which spares each access a test.
    yield f"{declared} [0:{(1 << (column.depth - 1).bit_length()) - 1}];"
    if column.initial:
        contents = path.with_name(f"{path.stem}_{column.name}.init")
        contents.write_text("".join(f"{word:x}\n" for word in column.initial), encoding="utf-8")
        yield f'initial $readmemh("{contents.name}", {column.name});'


def _instance(instance: Instance, name: str, wires: dict[Any, str]) -> str:
    parameters, ports = [], []
    for item in instance.items:
        if not isinstance(item, Instance.Parameter):
            ports.append(f".{item.name}({wires[item]})")
        elif isinstance(item.value, Constant) and item.value.value >= 0:
            parameters.append(f".{item.name}({number(item.value.value, item.value.nbits)})")
        else:
            raise Unprintable(f"the parameter {item.name}")
    listed = f" #({', '.join(parameters)})" if parameters else ""
    return f"{instance.of}{listed} {name}({', '.join(ports)});"


def _instances(fragment: _Fragment) -> tuple[list[Instance], dict[Any, Node], dict[Any, Signal]]:
    """Those, what each of their inputs takes, and what each output drives."""
    instances = sorted(
        (s for s in fragment.specials if isinstance(s, Instance)), key=lambda s: s.duid
    )
    arguments, results = {}, {}
    for item in (item for instance in instances for item in instance.items):
        if isinstance(item, Instance.Input):
            arguments[item] = tree(item.expr)
        elif isinstance(item, Instance.Output) and isinstance(item.expr, Signal):
            results[item] = item.expr
        elif not isinstance(item, Instance.Parameter):
            raise Unprintable(f"the instance's port {item.name}")
    return instances, arguments, results


def _touched(stores: list[Store]) -> dict[Column, None]:
    read = _columns_read(value for store in stores for value in inputs(store))
    return dict.fromkeys([*read, *(store.column for store in stores)])


def write_module(fragment: _Fragment, ports: dict[Signal, str], path: Path) -> set[str]:
    """Writes a ``lowered`` fragment as a module named after ``path``, with its memories' contents
    beside it. Returns the inputs of which nothing matters but their rising edges."""
    instances, arguments, results = _instances(fragment)
    driven = list_targets(fragment) | list_special_ios(fragment, False, True, False)
    inner = {signal: f"result{n}" for n, signal in enumerate(results.values())}
    netlist = Netlist(fragment, {s: name for s, name in ports.items() if s not in driven} | inner)

    whole = netlist.arithmetic.whole
    outputs = {
        f"{name}[{run.stop - 1}:{run.start}]": (whole(tree(signal[run.start : run.stop])), len(run))
        for signal, name in ports.items()
        if signal in driven
        for run in netlist.runs(signal)
    }
    roots = [*(value for value, _ in outputs.values()), *map(whole, arguments.values())]
    clocks = _live(netlist, roots)
    edges = {c.detail for c in clocks if c.operator == "load" and c.detail.given}
    roots += [clock for clock in clocks if clock.detail not in edges]
    wired = dict.fromkeys(_columns_read(roots))
    touched = {clock: _touched(stores) for clock, stores in clocks.items()}
    words = Words(roots, "w")

    listed = (
        f"{'output' if signal in driven else 'input'} wire [{len(signal) - 1}:0] {name}"
        for signal, name in ports.items()
    )
    lines = [f"module {path.stem}({', '.join(listed)});"]
    lines += [f"wire [{len(signal) - 1}:0] {name};" for signal, name in inner.items()]
    for column in {c: None for group in (wired, *touched.values()) for c in group if not c.given}:
        lines += _state(column, path)
    for value in (each for each in cone(roots) if each.operator not in LEAVES):
        lines.append(f"wire [{words.bits(value) - 1}:0] {words.name(value)} = {words.text(value)};")
    lines += [f"assign {target} = {words.sized(*source)};" for target, source in outputs.items()]
    wires = {pin: inner[signal] for pin, signal in results.items()}
    wires |= {pin: words.sized(whole(node), node.bits) for pin, node in arguments.items()}
    lines += [_instance(each, f"instance{n}", wires) for n, each in enumerate(instances)]
    for n, (clock, stores) in enumerate(clocks.items()):
        others = [wired, *(columns for other, columns in touched.items() if other is not clock)]
        in_place = {store.column for store in stores}.difference(*others)
        body = scheduled(stores, in_place, netlist.values)
        lines += always(words.sized(clock, 1), body, in_place, f"v{n}_")
    path.write_text("\n".join([*lines, "endmodule", ""]), encoding="utf-8")
    return {column.name for column in edges.difference(wired, *touched.values())}
