"""A clock's ordered steps as an ``always`` block."""

from collections.abc import Iterator

from nefil_soc.sim.printer.netlist import Store
from nefil_soc.sim.printer.order import Branch, Step
from nefil_soc.sim.printer.values import LEAVES, Column, Value
from nefil_soc.sim.printer.words import Words, column_bits


def _steps(body: list[Step | Branch]) -> Iterator[Step | Branch]:
    for each in body:
        yield each
        yield from _steps(each.body) if isinstance(each, Branch) else ()


def _used(step: Step | Branch) -> list[Value]:
    if isinstance(step, Store):
        return list(filter(None, (step.value, step.row)))
    return [step.test[0]] if isinstance(step, Branch) else list(step.operands)


def _outliving(body: list[Step | Branch], in_sight: set[Value]) -> Iterator[Value]:
    """The values that are used beyond the branch that works them out."""
    in_sight = set(in_sight)
    for step in body:
        yield from (v for v in _used(step) if v.operator not in LEAVES and v not in in_sight)
        if isinstance(step, Branch):
            yield from _outliving(step.body, in_sight)
        elif isinstance(step, Value):
            in_sight.add(step)


def _statements(body: list[Step | Branch], words: Words, in_place: set[Column]) -> Iterator[str]:
    for step in body:
        if isinstance(step, Branch):
            test, level = step.test
            yield f"if ({'' if level else '!'}{words.test(test)}) begin"
            yield from (f"  {line}" for line in _statements(step.body, words, in_place))
            yield "end"
        elif isinstance(step, Store):
            target = words.row(step.column, step.row) if step.row else step.column.name
            sign = "=" if step.column in in_place else "<="
            yield f"{target} {sign} {words.sized(step.value, column_bits(step.column))};"
        else:
            yield f"{words.name(step)} = {words.text(step)};"


def always(
    edge: str, body: list[Step | Branch], in_place: set[Column], prefix: str
) -> Iterator[str]:
    steps = list(_steps(body))
    words = Words((v for s in steps if not isinstance(s, Value) for v in _used(s)), prefix)
    worked, outliving = [s for s in steps if isinstance(s, Value)], set(_outliving(body, set()))
    yield from (f"reg [{words.bits(value) - 1}:0] {words.name(value)};" for value in worked)
    yield f"always @(posedge {edge}) begin"
    # Verilator makes a C++ local of what is set first thing, and the compiler drops the setting.
    yield from (f"  {words.name(value)} = 0;" for value in worked if value not in outliving)
    yield from (f"  {line}" for line in _statements(body, words, in_place))
    yield "end"
