"""What an expression comes to under Verilog's rules of width and sign."""

from collections.abc import Callable, Iterator

from migen import Signal

from nefil_soc.sim.printer.values import Value, Values
from nefil_soc.tree import COMPARISONS, Joined, Node, Number, Operation, Part


def parts_read(node: Node) -> Iterator[Part]:
    waiting = [node]
    while waiting:
        each = waiting.pop()
        if isinstance(each, Part):
            yield each
        waiting += getattr(each, "parts", ()) or getattr(each, "operands", ())


class Arithmetic:
    """``select`` gives a run of a signal's bits, as a signed number if asked."""

    def __init__(self, values: Values, select: Callable[[Signal, int, int, bool], Value]) -> None:
        self._values, self._select = values, select

    def assigned(self, node: Node, target_bits: int) -> Value:
        """Right in its low ``target_bits``."""
        return self._loose(node, max(node.bits, target_bits), node.signed)

    def whole(self, node: Node) -> Value:
        """Its own bits, unsigned."""
        return self._values.field(self.assigned(node, 0), 0, node.bits)

    def exact(self, node: Node, bits: int, signed: bool) -> Value:
        """Within an expression of that width and sign."""
        return self._values.field(self._loose(node, bits, signed), 0, bits, signed)

    def _loose(self, node: Node, bits: int, signed: bool) -> Value:
        """The same but for a multiple of ``2^bits``."""
        values = self._values
        if isinstance(node, Part):
            return self._select(node.signal, node.start, node.bits, signed)
        if isinstance(node, Number):
            return values.field(values.number(node.value), 0, node.bits, signed)
        if isinstance(node, Joined):
            return values.field(self._joined(node), 0, node.bits, signed)
        assert isinstance(node, Operation)
        if node.operator in COMPARISONS:
            return self._comparison(node)
        return self._operation(node.operator, node.operands, bits, signed)

    def _joined(self, node: Joined) -> Value:
        values = self._values
        runs: list[tuple[Value, int, int]] = []
        for part in node.parts:
            value = self.whole(part)
            if runs and runs[-1][0] is value and runs[-1][1] == part.bits == 1:
                runs[-1] = (value, 1, runs[-1][2] + 1)
            else:
                runs.append((value, part.bits, 1))
        # Copies of one bit are the low bits of its negative.
        zero = values.number(0)
        return values.joined(
            [(values.arithmetic("-", zero, v) if n > 1 else v, bits * n) for v, bits, n in runs]
            or [(zero, 1)]
        )

    def _comparison(self, node: Operation) -> Value:
        values, sign = self._values, node.operator
        bits, signed = max(n.bits for n in node.operands), all(n.signed for n in node.operands)
        left, right = (self.exact(each, bits, signed) for each in node.operands)
        if sign in ("==", "!="):
            holds = values.equal(left, right)
        else:
            holds = values.less(left, right) if sign in ("<", ">=") else values.less(right, left)
        return holds if sign in ("==", "<", ">") else values.inverse(holds)

    def _operation(self, sign: str, operands: tuple[Node, ...], bits: int, signed: bool) -> Value:
        values = self._values
        if sign == "m":
            arms = (self._loose(arm, bits, signed) for arm in operands[1:])
            return values.choice(values.truth(self.whole(operands[0])), *arms)
        if sign == ">>>":
            value, by = self.exact(operands[0], bits, signed), self.whole(operands[1])
            return (
                values.down(value, by.low) if by.constant else values.shifted(">>", value, by, bits)
            )
        left = self._loose(operands[0], bits, signed)
        if sign == "<<<":
            by = self.whole(operands[1])
            if not by.constant:
                return values.shifted("<<", left, by, bits)
            return values.arithmetic("*", left, values.number(1 << min(by.low, bits)))
        if sign == "~":
            return values.bitwise("^", left, values.number(-1 if signed else (1 << bits) - 1))
        if len(operands) == 1:
            return values.arithmetic("-", values.number(0), left)
        right = self._loose(operands[1], bits, signed)
        return (values.bitwise if sign in "&|^" else values.arithmetic)(sign, left, right)
