"""Any run of an expression's bits, as Verilog of exactly that width."""

import operator
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from migen import Signal

from nefil_soc.tree import COMPARISONS, Joined, Node, Number, Operation, Part

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Context(NamedTuple):
    """What Verilog extends an expression's operands to."""

    bits: int
    signed: bool


class Fixed(NamedTuple):
    """Constant bits, kept apart so that neighbours merge."""

    bits: int
    value: int


Pieces = list[str | Fixed]
"""The lowest first."""


def literal(bits: int, value: int) -> str:
    value %= 1 << bits
    return f"{bits}'d{value}" if value < 1024 else f"{bits}'h{value:x}"


def bare(text: str) -> str:
    """Without the brackets round the whole of it."""
    return text[1:-1] if text.startswith("(") else text


def joined(pieces: Sequence[str | Fixed]) -> str:
    texts: list[str] = []
    for is_fixed, run in groupby(pieces, key=lambda piece: isinstance(piece, Fixed)):
        listed = list(run)
        if is_fixed:
            bits = value = 0
            for piece in (each for each in listed if isinstance(each, Fixed)):
                value, bits = value | piece.value % (1 << piece.bits) << bits, bits + piece.bits
            texts.append(literal(bits, value))
            continue
        for text, copies in groupby(listed):
            count = len(list(copies))
            texts.append(str(text) if count == 1 else f"{{{count}{{{text}}}}}")
    return texts[0] if len(texts) == 1 else "{" + ", ".join(reversed(texts)) + "}"


class Expressions:
    """``select`` names some bits of a signal. ``wire`` makes a signal of a text of some width."""

    def __init__(
        self, select: Callable[[Signal, int, int], str], wire: Callable[[str, int], Signal]
    ) -> None:
        self._select, self._wire = select, wire

    def assigned(self, node: Node, target_bits: int, start: int, count: int) -> str:
        context = Context(max(node.bits, target_bits), node.signed)
        return self.text(node, context, start, count)

    def whole(self, node: Node) -> str:
        return self.assigned(node, node.bits, 0, node.bits)

    def condition(self, node: Node) -> str:
        return self.whole(node) if node.bits == 1 else f"(|{self.whole(node)})"

    def text(self, node: Node, context: Context, start: int, count: int) -> str:
        return joined(self._pieces(node, context, start, count))

    def _pieces(self, node: Node, context: Context, start: int, count: int) -> Pieces:
        if count <= 0:
            return []
        if isinstance(node, Number):
            return [Fixed(count, (node.value >> start) % (1 << count))]
        if isinstance(node, Operation) and node.operator not in COMPARISONS:
            return self._operation(node, context, start, count)
        own = max(min(node.bits - start, count), 0)
        pieces = self._own(node, start, own) if own else []
        if own == count:
            return pieces
        if not context.signed:
            return [*pieces, Fixed(count - own, 0)]
        return pieces + self._own(node, node.bits - 1, 1) * (count - own)

    def _own(self, node: Node, start: int, count: int) -> Pieces:
        """Of a node whose value does not depend on its context."""
        if isinstance(node, Part):
            return [self._select(node.signal, node.start + start, count)]
        if isinstance(node, Operation):
            return [self._comparison(node)]
        assert isinstance(node, Joined)
        pieces: Pieces = []
        for part in node.parts:
            first, stop = max(start, 0), min(start + count, part.bits)
            pieces += self._pieces(part, Context(part.bits, part.signed), first, stop - first)
            start -= part.bits
        return pieces

    def _comparison(self, node: Operation) -> str | Fixed:
        left, right = node.operands
        context = Context(max(left.bits, right.bits), left.signed and right.signed)
        order = _ORDERS.get(node.operator)
        spans = [_span(each, context) for each in node.operands]
        if order and len(ends := {order(a, b) for a in spans[0] for b in spans[1]}) == 1:
            return Fixed(1, ends.pop())
        texts = [self.text(each, context, 0, context.bits) for each in node.operands]
        if order and context.signed:
            texts = [f"$signed({bare(text)})" for text in texts]
        return f"({texts[0]} {node.operator} {texts[1]})"

    def _operation(self, node: Operation, context: Context, start: int, count: int) -> Pieces:
        sign, operands = node.operator, node.operands

        def of(operand: Node) -> str:
            return self.text(operand, context, start, count)

        if sign == "m":
            return [f"({self.condition(operands[0])} ? {of(operands[1])} : {of(operands[2])})"]
        if sign == "~":
            return [f"(~{of(operands[0])})"]
        if sign in "&|^":
            return [f"({of(operands[0])} {sign} {of(operands[1])})"]
        if sign in ("<<<", ">>>") and isinstance(operands[1], Number):
            by = operands[1].value
            return self._moved(operands[0], context, start + (by if sign == ">>>" else -by), count)

        # Carries run upwards, so bits above those wanted can go. A right shift needs them all.
        bits = context.bits if sign == ">>>" else start + count
        left = self.text(operands[0], context, 0, bits)
        if len(operands) == 1:
            text = f"(-{left})"
        elif sign == ">>>" and context.signed:
            text = f"$unsigned($signed({bare(left)}) >>> {self.whole(operands[1])})"
        elif sign in ("<<<", ">>>"):
            text = f"({left} {sign[:2]} {self.whole(operands[1])})"
        elif sign == "*" and context.signed:
            # The signs do not change these bits, but they let synthesis narrow the multiplier.
            right = self.text(operands[1], context, 0, bits)
            text = f"$unsigned($signed({bare(left)}) * $signed({bare(right)}))"
        else:
            text = f"({left} {sign} {self.text(operands[1], context, 0, bits)})"
        return [text if bits == count else self._select(self._wire(text, bits), start, count)]

    def _moved(self, node: Node, context: Context, start: int, count: int) -> Pieces:
        """Bits that may lie below or above the context's."""
        below = min(max(-start, 0), count)
        above = min(max(start + count - context.bits, 0), count)
        pieces: Pieces = [Fixed(below, 0)] if below else []
        pieces += self._pieces(node, context, max(start, 0), count - below - above)
        if above and context.signed:
            return pieces + self._pieces(node, context, context.bits - 1, 1) * above
        return [*pieces, Fixed(above, 0)] if above else pieces


def _span(node: Node, context: Context) -> tuple[int, int]:
    """Bounds on its value. A linter objects to a comparison that they decide."""
    if isinstance(node, Number):
        value = node.value if context.signed else node.value % (1 << context.bits)
        return value, value
    bits = context.bits if isinstance(node, Operation) else node.bits
    if context.signed:
        return -(1 << bits - 1), (1 << bits - 1) - 1
    return 0, (1 << bits) - 1
