"""Migen's statements and memories as a plain list of assignments, each with its conditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from migen import NO_CHANGE, WRITE_FIRST, Case, If, Memory, Signal
from migen.fhdl.structure import Constant, _Assign

from nefil_soc.tree import Node, Operation, case_choices, compared, target_parts, tree

_MOST_TABLE_BITS = 8
Tests = tuple[tuple[Node, bool], ...]


class Unprintable(Exception):
    """The design has something that only LiteX's printer knows."""


@dataclass(frozen=True)
class Row:
    """What a memory, or a table of constants, holds at an address."""

    memory: Memory
    address: Node


@dataclass(frozen=True)
class Assignment:
    """``count`` bits from ``start`` of the target take those from ``offset`` of the source."""

    target: Signal | Memory
    start: int
    count: int
    offset: int
    source: Node | Row
    bits: int
    """Of all that the source is assigned to, which sets the width of its arithmetic."""
    tests: Tests
    address: Node | None = None


def _assigned(target: Any, source: Node | Row, tests: Tests) -> Iterator[Assignment]:
    for part in target_parts(target):
        if not isinstance(part[0], Signal):
            raise Unprintable("a slice of an expression, as a target")
        if part[2]:
            yield Assignment(*part, source, len(target), tests)


def _as_table(statement: Case) -> tuple[Signal, Row] | None:
    """A choice among constants is quicker looked up."""
    test, arms = tree(statement.test), {}
    for key, body in statement.cases.items():
        only = body[0] if isinstance(body, list) and len(body) == 1 else body
        if not (isinstance(only, _Assign) and isinstance(only.r, Constant)):
            return None
        arms[getattr(key, "value", key)] = only
    target = getattr(next(iter(arms.values()), None), "l", None)
    if test.signed or test.bits > _MOST_TABLE_BITS or not isinstance(target, Signal):
        return None
    rows = [arms.get(key, arms.get("default")) for key in range(1 << test.bits)]
    if isinstance(test, Operation) or any(row is None or row.l is not target for row in rows):
        return None
    words = [row.r.value % (1 << len(target)) for row in rows if row]
    return target, Row(Memory(len(target), len(words), words, name="table"), test)


def of_statements(node: Any, tests: Tests = ()) -> Iterator[Assignment]:
    """In order: of two to the same bits, the later one counts."""
    if isinstance(node, _Assign):
        yield from _assigned(node.l, tree(node.r), tests)
    elif isinstance(node, If):
        test = tree(node.cond)
        yield from of_statements(node.t, (*tests, (test, True)))
        yield from of_statements(node.f, (*tests, (test, False)))
    elif isinstance(node, Case) and (table := _as_table(node)):
        yield from _assigned(*table, tests)
    elif isinstance(node, Case):
        test, others = tree(node.test), []
        for key, body in case_choices(node):
            matches = compared("==", test, key)
            yield from of_statements(body, (*tests, (matches, True)))
            others.append((matches, False))
        yield from of_statements(node.cases.get("default", []), (*tests, *others))
    elif isinstance(node, list | tuple):
        for each in node:
            yield from of_statements(each, tests)
    else:
        raise Unprintable(f"a {type(node).__name__} statement")


def of_memory(memory: Memory) -> Iterator[tuple[Signal | None, Assignment]]:
    """Each with its clock, or none if it is combinational. The modes are as LiteX has them."""
    one_clock = all(port.clock is memory.ports[0].clock for port in memory.ports)
    for port in memory.ports:
        address, clocked = tree(port.adr), []
        if port.we is not None:
            lane = port.we_granularity or memory.width
            for n, start in enumerate(range(0, memory.width - lane + 1, lane)):
                enable = ((tree(port.we if lane == memory.width else port.we[n]), True),)
                word = tree(port.dat_w)
                clocked.append(
                    Assignment(memory, start, lane, start, word, word.bits, enable, address)
                )
        tests: Tests = () if port.re is None else ((tree(port.re), True),)
        if not port.async_read and one_clock and port.mode == WRITE_FIRST:
            kept = Signal.like(port.adr, name="address", reset=0)
            clocked += _assigned(kept, address, tests)
            address = tree(kept)
        elif not port.async_read:
            if one_clock and port.mode == NO_CHANGE and port.we is not None:
                tests += ((tree(port.we), False),)
            clocked += _assigned(port.dat_r, Row(memory, address), tests)
        if port.async_read or (one_clock and port.mode == WRITE_FIRST):
            yield from ((None, each) for each in _assigned(port.dat_r, Row(memory, address), ()))
        yield from ((port.clock, each) for each in clocked)
