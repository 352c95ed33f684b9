"""A module as one fragment of plain statements, with nothing that no output depends on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from migen import Case, ClockDomain, If, Instance, Memory, Module, Signal
from migen.fhdl.structure import _ArrayProxy, _Assign, _Fragment
from migen.fhdl.tools import (
    list_signals,
    list_targets,
    lower_basics,
    lower_complex_slices,
    lower_specials,
)
from migen.fhdl.visit import NodeTransformer


class _NoArrayTargets(NodeTransformer):
    def visit_Assign(self, node: _Assign) -> Any:
        if not isinstance(node.l, _ArrayProxy):
            return node
        cases = {n: self.visit(each.eq(node.r)) for n, each in enumerate(node.l.choices)}
        return Case(node.l.key, cases).makedefault()


def flattened(module: Module, domain: ClockDomain | None) -> _Fragment:
    """``domain`` is ``sys``, for a module that does not have its own."""
    fragment = module.get_fragment()
    if domain:
        fragment.clock_domains.append(domain)
    fragment, _ = lower_specials({}, fragment)
    return lower_basics(lower_complex_slices(_NoArrayTargets().visit(fragment)))


def branches(statement: If | Case) -> tuple[Any, list[Any]]:
    """What it tests, and all that it may then do."""
    if isinstance(statement, If):
        return statement.cond, [statement.t, statement.f]
    return statement.test, list(statement.cases.values())


def assignments(
    node: Any, tests: tuple[Any, ...] = ()
) -> Iterator[tuple[_Assign, tuple[Any, ...]]]:
    """Each, with the tests that lead to it."""
    if isinstance(node, _Assign):
        yield node, tests
    elif isinstance(node, If | Case):
        test, inner = branches(node)
        yield from assignments(inner, (*tests, test))
    else:
        for each in node:
            yield from assignments(each, tests)


def needed(fragment: _Fragment, outputs: Iterable[Signal]) -> set[Any]:
    """The signals and specials that the outputs depend on."""
    sources: dict[Any, set[Any]] = defaultdict(set)
    for name, statements in [(None, fragment.comb), *fragment.sync.items()]:
        domain = name and fragment.clock_domains[name]
        timing = {s for s in (domain.clk, domain.rst) if s is not None} if domain else set()
        for assignment, tests in assignments(statements):
            # The parts of one target stand or fall together.
            read = list_signals([assignment, *tests]) | timing
            for target in list_targets(assignment):
                sources[target] |= read
    for special in fragment.specials:
        if isinstance(special, Memory):
            for port in special.ports:
                wires = [port.adr, port.clock, port.re, port.we, port.dat_w]
                read = list_signals([wire for wire in wires if wire is not None])
                sources[port.dat_r] |= {special, *read}
                sources[special] |= read if port.we is not None else set()
        elif isinstance(special, Instance):
            sources[special] |= special.list_ios(True, True, True)
            for output in special.list_ios(False, True, False):
                sources[output].add(special)
    found, waiting = set(), list(outputs)
    while waiting:
        if (each := waiting.pop()) not in found:
            found.add(each)
            waiting += sources[each]
    return found
