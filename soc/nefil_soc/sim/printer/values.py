"""Expressions on whole numbers. Each knows its bounds, so one that cannot overflow is never cut."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

WORD_BITS = 64
_BITWISE: dict[str, Callable[[int, int], int]] = {
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}
LEAVES = ("number", "load")


@dataclass(eq=False)
class Column:
    """Up to a machine word of a register or of each row of a memory, or a whole input."""

    name: str
    bits: int
    signed: bool = False
    initial: Sequence[int] = ()
    depth: int = 0
    """A memory's rows."""
    given: bool = False
    """A port or an instance drives it."""


@dataclass(eq=False)
class Value:
    operator: str
    operands: tuple["Value", ...]
    detail: Any
    low: int
    high: int
    serial: int
    """Greater than its operands'."""

    @property
    def signed(self) -> bool:
        return self.low < 0

    @property
    def bits(self) -> int:
        return max(self.high.bit_length(), (~min(self.low, -1)).bit_length(), 1) + self.signed

    @property
    def constant(self) -> bool:
        return self.operator == "number"


Literal = tuple[Value, bool]
"""A value of 0 or 1, and which of them it must be."""


def bounds(bits: int, signed: bool) -> tuple[int, int]:
    return (-(1 << bits - 1), (1 << bits - 1) - 1) if signed else (0, (1 << bits) - 1)


def wrapped(number: int, bits: int, signed: bool) -> int:
    low, _ = bounds(bits, signed)
    return (number - low) % (1 << bits) + low


def _is_bit(*values: Value) -> bool:
    return all(each.low >= 0 and each.high <= 1 for each in values)


class Values:
    """Makes each distinct expression once, and as plainly as it can."""

    def __init__(self) -> None:
        self._made: dict[tuple[Any, ...], Value] = {}

    def _make(self, sign: str, operands: Sequence[Value], detail: Any, *ends: int) -> Value:
        low, high = min(ends), max(ends)
        if low == high:
            sign, operands, detail = "number", (), low
        key = (sign, tuple(operands), detail)
        if key not in self._made:
            self._made[key] = Value(*key, low, high, len(self._made))
        return self._made[key]

    def number(self, number: int) -> Value:
        return self._make("number", (), number, number)

    def load(self, column: Column) -> Value:
        return self._make("load", (), column, *bounds(column.bits, column.signed))

    def read(self, column: Column, row: Value) -> Value:
        return self._make("read", (row,), column, *bounds(column.bits, column.signed))

    def held(self, value: Value, purpose: object = None) -> Value:
        """A copy, which outlasts a store to the register that it came from."""
        return self._make("held", (value,), purpose, value.low, value.high)

    def arithmetic(self, sign: str, left: Value, right: Value) -> Value:
        if right.constant and right.low == (sign == "*"):
            return left
        if left.constant and left.low == (sign == "*") and sign != "-":
            return right
        ends = (_RING[sign](a, b) for a in (left.low, left.high) for b in (right.low, right.high))
        return self._make(sign, (left, right), None, *ends)

    def bitwise(self, sign: str, left: Value, right: Value) -> Value:
        if left.constant and right.constant:
            return self.number(_BITWISE[sign](left.low, right.low))
        left, right = (right, left) if left.constant else (left, right)
        if right.constant and right.low == 0:
            return right if sign == "&" else left
        if right.constant and _is_bit(left, right) and sign != "^":
            return left if sign == "&" else right
        if sign == "&" and (plain := [each.high for each in (left, right) if not each.signed]):
            return self._make(sign, (left, right), None, 0, min(plain))
        signed = left.signed or right.signed
        bits = max(each.bits + (signed and not each.signed) for each in (left, right))
        return self._make(sign, (left, right), None, *bounds(bits, signed))

    def inverse(self, bit: Value) -> Value:
        return self.bitwise("^", bit, self.number(1))

    def less(self, left: Value, right: Value) -> Value:
        return self._make(
            "<", (left, right), None, int(left.high < right.low), int(left.low < right.high)
        )

    def equal(self, left: Value, right: Value) -> Value:
        left, right = (right, left) if left.constant else (left, right)
        if left.high < right.low or right.high < left.low or left.constant:
            return self.number(int(left is right))
        if right.constant and _is_bit(left):
            return left if right.low else self.inverse(left)
        return self._make("==", (left, right), None, 0, 1)

    def truth(self, value: Value) -> Value:
        return value if _is_bit(value) else self.inverse(self.equal(value, self.number(0)))

    def literal(self, bit: Value, level: bool = True) -> Literal:
        while bit.operator == "^" and bit.operands[1].constant and _is_bit(*bit.operands):
            bit, level = bit.operands[0], not level
        return (self.held(bit) if bit.operator == "load" else bit), level

    def literals(self, bit: Value, level: bool) -> list[Literal]:
        """All of them hold just when ``bit`` has that level."""
        bit, level = self.literal(bit, level)
        if bit.operator == "|&"[level] and _is_bit(*bit.operands):
            return [each for side in bit.operands for each in self.literals(side, level)]
        return [(bit, level)]

    def choice(self, test: Value, then: Value, otherwise: Value) -> Value:
        test, level = self.literal(test)
        arms = [then, otherwise] if level else [otherwise, then]
        for n, arm in enumerate(arms):
            if arm.operator == "?" and arm.operands[0] is test:
                arms[n] = arm.operands[1 + n]
        if test.constant or arms[0] is arms[1]:
            return arms[not test.low]
        return self._make("?", (test, *arms), None, *(end for a in arms for end in (a.low, a.high)))

    def shifted(self, sign: str, value: Value, by: Value, bits: int) -> Value:
        """By a variable. What moves left beyond ``bits`` is left undefined."""
        if sign == ">>":
            return self._make(">>v", (value, by), None, min(value.low, 0), max(value.high, 0))
        most = min(by.high, bits)
        return self._make("<<v", (value, by), most, value.low << most, value.high << most, 0)

    def down(self, value: Value, by: int) -> Value:
        if value.operator == ">>":
            value, by = value.operands[0], by + value.detail
        return self._make(">>", (value,), by, value.low >> by, value.high >> by) if by else value

    def joined(self, parts: Sequence[tuple[Value, int]]) -> Value:
        """The low bits of each value, so many of them, side by side from bit 0."""
        cut = [self.field(value, 0, bits) for value, bits in parts]
        widths = tuple(bits for _, bits in parts)
        if all(each.high == 0 for each in cut[1:]):
            return cut[0]
        if len(cut) == 2 and (whole := self._adjusted_above(cut[0], cut[1], *widths)):
            return self.field(whole, 0, sum(widths))
        placed = [(each, sum(widths[:n])) for n, each in enumerate(cut)]
        low, high = sum(v.low << at for v, at in placed), sum(v.high << at for v, at in placed)
        return self._make("join", cut, widths, low, high)

    def _adjusted_above(self, low: Value, high: Value, start: int, bits: int) -> Value | None:
        """Gateware keeps a carry chain short by adding to a word's top alone. A CPU need not."""
        high = high.operands[0] if high.operator == "wrap" and high.detail[0] >= bits else high
        if high.operator not in ("+", "-") or high.operands[0].operator != ">>":
            return None
        top, change = high.operands
        if top.detail != start or low is not self.field(top.operands[0], 0, start):
            return None
        scaled = self.arithmetic("*", change, self.number(1 << start))
        return self.arithmetic(high.operator, top.operands[0], scaled)

    def field(self, value: Value, start: int, bits: int, signed: bool = False) -> Value:
        """Bits of a value in two's complement."""
        low, high = bounds(bits, signed)
        if start == 0 and low <= value.low and value.high <= high:
            return value
        inner = value.operands[0] if value.operands else value
        if value.operator == "wrap" and start + bits <= value.detail[0]:
            return self.field(inner, start, bits, signed)
        if value.operator == ">>":
            start, value = start + value.detail, inner
        if simpler := self._taken_apart(value, start, bits):
            value, start = simpler, 0
        value = self.down(value, start)
        if value.constant:
            return self.number(wrapped(value.low, bits, signed))
        if low <= value.low and value.high <= high:
            return value
        return self._make("wrap", (value,), (bits, signed), low, high)

    def _taken_apart(self, value: Value, start: int, bits: int) -> Value | None:
        """Something with those bits at its bottom, if that spares making ``value`` whole."""
        wide = value.bits > WORD_BITS
        if value.operator == "join":
            parts, at = [], 0
            for part, width in zip(value.operands, value.detail, strict=True):
                first, stop = max(start - at, 0), min(start + bits - at, width)
                parts += [(part, first, stop - first)] * (first < stop)
                at += width
            if wide or len(parts) <= 1:
                pieces = [(self.field(*part), part[2]) for part in parts]
                return self.joined(pieces) if pieces else self.number(0)
        if wide and value.operator == "?":
            test, *arms = value.operands
            return self.choice(test, *(self.field(arm, start, bits) for arm in arms))
        if wide and value.operator in _BITWISE:
            sides = (self.field(side, start, bits) for side in value.operands)
            return self.bitwise(value.operator, *sides)
        return None
