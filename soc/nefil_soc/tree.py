"""Expressions with the widths and signs that Verilog gives them as LiteX prints them.

That reading is the one that the SoC is simulated and built with, so it is the one to keep.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from migen.fhdl.structure import Case, Cat, Constant, Replicate, Signal, _Operator, _Slice

COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
SHIFTS = ("<<<", ">>>")


@dataclass(frozen=True, eq=False)
class Node:
    bits: int
    signed: bool


@dataclass(frozen=True, eq=False)
class Number(Node):
    value: int


@dataclass(frozen=True, eq=False)
class Part(Node):
    signal: Signal
    start: int


@dataclass(frozen=True, eq=False)
class Joined(Node):
    parts: tuple[Node, ...]
    """The lowest first."""


@dataclass(frozen=True, eq=False)
class Operation(Node):
    operator: str
    operands: tuple[Node, ...]


def tree(value: Any) -> Node:
    return _read(value)[0]


def compared(operator: str, left: Node, right: Node) -> Node:
    return Operation(1, False, operator, (left, right))


def target_parts(target: Any, offset: int = 0) -> Iterator[tuple[Signal, int, int, int]]:
    """Each signal's first bit and count, and where they lie in the value."""
    if isinstance(target, Cat):
        for part in target.l:
            yield from target_parts(part, offset)
            offset += len(part)
    elif isinstance(target, _Slice):
        yield target.value, target.start, len(target), offset
    else:
        yield target, 0, len(target), offset


def case_choices(statement: Case) -> list[tuple[Node, Any]]:
    listed = [(key, each) for key, each in statement.cases.items() if not isinstance(key, str)]
    return [(tree(key), each) for key, each in sorted(listed, key=lambda pair: pair[0].value)]


def _read(value: Any) -> tuple[Node, bool]:
    """The node, and whether LiteX takes it for signed, which decides what it casts."""
    if isinstance(value, Constant):
        return Number(value.nbits + value.signed, value.signed, value.value), value.signed
    if isinstance(value, Signal):
        return Part(len(value), value.signed, value, 0), value.signed
    if isinstance(value, _Slice):
        return Part(value.stop - value.start, False, value.value, value.start), False
    if isinstance(value, Cat | Replicate):
        listed = map(tree, value.l) if isinstance(value, Cat) else [tree(value.v)] * value.n
        parts = tuple(part for part in listed if part.bits)
        return Joined(sum(part.bits for part in parts), False, parts), False
    if isinstance(value, _Operator):
        return _operation(value.op, [_read(each) for each in value.operands])
    raise TypeError(f"a {type(value).__name__} cannot be exported")


def _as_signed(node: Node, is_signed: bool) -> Node:
    if is_signed:
        return node
    if isinstance(node, Number):
        return Number(node.bits + 1, True, node.value)
    return Joined(node.bits + 1, True, (node, Number(1, False, 0)))


def _operation(operator: str, read: list[tuple[Node, bool]]) -> tuple[Node, bool]:
    if len(read) == 1:
        node, taken = (_as_signed(*read[0]), True) if operator == "-" else read[0]
        return Operation(node.bits, node.signed, operator, (node,)), taken
    taken = read[-2][1] or read[-1][1]
    cast = taken and operator not in SHIFTS
    left, right = (_as_signed(*each) if cast else each[0] for each in read[-2:])
    if operator in COMPARISONS:
        return compared(operator, left, right), taken
    if operator in SHIFTS:
        return Operation(left.bits, left.signed, operator, (left, right)), taken
    operands = (*(node for node, _ in read[:-2]), left, right)
    bits, signed = max(left.bits, right.bits), left.signed and right.signed
    return Operation(bits, signed, operator, operands), taken
