"""A design as columns of state, and the guarded stores that each clock's edge makes to them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import count, pairwise

from migen import Instance, Memory, Signal
from migen.fhdl.specials import _MemoryPort
from migen.fhdl.structure import _Fragment

from nefil_soc.sim.printer.arithmetic import Arithmetic, parts_read
from nefil_soc.sim.printer.assignments import (
    Assignment,
    Row,
    Unprintable,
    of_memory,
    of_statements,
)
from nefil_soc.sim.printer.values import WORD_BITS, Column, Literal, Value, Values, wrapped

Run = tuple[Signal | Memory, range]
"""Bits that every assignment takes together or not at all."""


@dataclass(eq=False)
class Store:
    column: Column
    value: Value
    row: Value | None
    guard: tuple[Literal, ...]
    rank: int
    """Rises along a pipeline."""


def _width(holder: Signal | Memory) -> int:
    return holder.width if isinstance(holder, Memory) else len(holder)


def _overlaps(run: range, start: int, bits: int) -> bool:
    return run.start < start + bits and start < run.stop


class Netlist:
    """``fragment`` is lowered. ``given`` names the signals that come from outside.

    ``stores`` has those of each clock, in order.
    """

    def __init__(self, fragment: _Fragment, given: dict[Signal, str]) -> None:
        self.values = Values()
        self.arithmetic = Arithmetic(self.values, self._select)
        self._numbers = count()
        self._columns: dict[Run, Column] = {}
        self._settled: dict[Run, Value] = {}
        for signal, name in given.items():
            column = Column(name, len(signal), given=True)
            self._settled[signal, range(len(signal))] = self.values.load(column)

        listed = list(self._assignments(fragment))
        self._drivers: dict[Signal | Memory, list[Assignment]] = defaultdict(list)
        self._runs: dict[Signal | Memory, list[range]] = {s: [range(len(s))] for s in given}
        for _, each in listed:
            self._drivers[each.target].append(each)
        self._wires = {each.target: None for clock, each in listed if clock is None}
        if any(e.target in given or (c is not None and e.target in self._wires) for c, e in listed):
            raise Unprintable("a signal with two kinds of driver")
        if any(c is not None and getattr(e.target, "variable", False) for c, e in listed):
            raise Unprintable("a variable in a clocked statement")
        self._settle()
        self.stores: dict[Value, list[Store]] = defaultdict(list)
        for clock, each in listed:
            if clock is not None:
                self.stores[self._select(clock, 0, 1, False)] += self._stores(each)

    @staticmethod
    def _assignments(fragment: _Fragment) -> Iterator[tuple[Signal | None, Assignment]]:
        yield from ((None, each) for each in of_statements(fragment.comb))
        for name, statements in sorted(fragment.sync.items()):
            clock = fragment.clock_domains[name].clk
            yield from ((clock, each) for each in of_statements(statements))
        for special in sorted(fragment.specials, key=lambda each: each.duid):
            if isinstance(special, Memory):
                yield from of_memory(special)
            elif not isinstance(special, Instance | _MemoryPort):
                raise Unprintable(f"a {type(special).__name__}")

    def runs(self, holder: Signal | Memory) -> list[range]:
        if holder not in self._runs:
            width, drivers = _width(holder), self._drivers.get(holder, [])
            cuts = {0, width, *(end for d in drivers for end in (d.start, d.start + d.count))}
            cuts |= set() if holder in self._wires else set(range(0, width, WORD_BITS))
            self._runs[holder] = [range(*ends) for ends in pairwise(sorted(cuts))]
        return self._runs[holder]

    def _runs_within(self, holder: Signal | Memory, start: int, bits: int) -> list[range]:
        return [run for run in self.runs(holder) if _overlaps(run, start, bits)]

    def _driving(self, signal: Signal, run: range) -> list[Assignment]:
        return [each for each in self._drivers[signal] if _overlaps(run, each.start, each.count)]

    def _settle(self) -> None:
        """Every combinational run, after those that it reads."""

        def wires_read(assignments: Iterable[Assignment]) -> Iterator[Run]:
            for each in assignments:
                source = each.source.address if isinstance(each.source, Row) else each.source
                for node in (source, *(test for test, _ in each.tests)):
                    for part in (p for p in parts_read(node) if p.signal in self._wires):
                        for run in self._runs_within(part.signal, part.start, part.bits):
                            yield part.signal, run

        runs = [(signal, run) for signal in self._wires for run in self.runs(signal)]
        graph = {each: list(wires_read(self._driving(*each))) for each in runs}
        try:
            ordered = list(TopologicalSorter(graph).static_order())
        except CycleError as error:
            raise Unprintable("a combinational loop") from error
        values = self.values
        for signal, run in ordered:
            value = self._at_reset(signal, run)
            for each in self._driving(signal, run):
                test = values.number(1)
                for bit, level in self._guard(each):
                    test = values.bitwise("&", test, bit if level else values.inverse(bit))
                value = values.choice(test, self._source(each, run), value)
            self._settled[signal, run] = value

    def _at_reset(self, signal: Signal, run: range) -> Value:
        number = self.values.number(signal.reset.value)
        return self.values.field(number, run.start, len(run), self._is_signed(signal, run))

    @staticmethod
    def _is_signed(holder: Signal | Memory, run: range) -> bool:
        return isinstance(holder, Signal) and holder.signed and len(run) == len(holder)

    def _column(self, holder: Signal | Memory, run: range) -> Column:
        if (holder, run) not in self._columns:
            if isinstance(holder, Memory):
                name, words, depth = holder.name_override, holder.init or (), holder.depth
            else:
                name = holder.name_override or holder.backtrace[-1][0]
                words, depth = [holder.reset.value], 0
            name = re.sub(r"\W", "_", f"r{next(self._numbers)}_{name}", flags=re.ASCII)
            signed = self._is_signed(holder, run)
            initial = [wrapped(int(word) >> run.start, len(run), signed) for word in words]
            self._columns[holder, run] = Column(name, len(run), signed, initial, depth)
        return self._columns[holder, run]

    def _select(self, signal: Signal, start: int, bits: int, signed: bool) -> Value:
        values, runs, parts = self.values, self._runs_within(signal, start, bits), []
        for run in runs:
            if (signal, run) in self._settled:
                parts.append((self._settled[signal, run], len(run)))
            elif self._driving(signal, run):
                parts.append((values.load(self._column(signal, run)), len(run)))
            else:
                parts.append((self._at_reset(signal, run), len(run)))
        whole = parts[0][0] if len(parts) == 1 else values.joined(parts)
        return values.field(whole, start - runs[0].start, bits, signed)

    def _source(self, assignment: Assignment, run: range) -> Value:
        values, source = self.values, assignment.source
        if isinstance(source, Row):
            row, memory = self.arithmetic.whole(source.address), source.memory
            columns = [self._column(memory, each) for each in self.runs(memory)]
            value = values.joined([(values.read(each, row), each.bits) for each in columns])
        else:
            value = self.arithmetic.assigned(source, assignment.bits)
        start = assignment.offset + run.start - assignment.start
        return values.field(value, start, len(run), self._is_signed(assignment.target, run))

    def _guard(self, assignment: Assignment) -> list[Literal]:
        values, whole = self.values, self.arithmetic.whole
        bits = ((values.truth(whole(test)), level) for test, level in assignment.tests)
        return [each for bit in bits for each in values.literals(*bit)]

    def _stores(self, assignment: Assignment) -> Iterator[Store]:
        target, address = assignment.target, assignment.address
        guard = self._guard(assignment)
        if any(test.constant and test.low != level for test, level in guard):
            return
        kept = tuple(dict.fromkeys(each for each in guard if not each[0].constant))
        row = None if address is None else self.arithmetic.whole(address)
        for run in self._runs_within(target, assignment.start, assignment.count):
            value = self._source(assignment, run)
            yield Store(self._column(target, run), value, row, kept, target.duid)
