"""Values as Verilog on machine words. A signed one fills its word with its sign."""

from collections.abc import Iterable

from nefil_soc.sim.printer.schedule import cone
from nefil_soc.sim.printer.values import Column, Value

_ALL = 1 << 20


def word_bits(bits: int) -> int:
    return -(-bits // 32) * 32


def column_bits(column: Column) -> int:
    if column.given:
        return column.bits
    return next(bits for bits in (8, 16, 32, 64) if bits >= column.bits)


def number(value: int, bits: int) -> str:
    return f"{bits}'h{value % (1 << bits):x}"


def _needs(value: Value, bits: int) -> list[int]:
    """How many low bits of each operand go into so many of ``value``."""
    match value.operator:
        case "+" | "-" | "*" | "&" | "|" | "^" | "held" | "join":
            return [bits] * len(value.operands)
        case "?":
            return [_ALL, bits, bits]
        case "<<v":
            return [bits, _ALL]
        case ">>":
            return [bits + value.detail]
        case "wrap":
            return [min(bits, value.detail[0])]
    return [_ALL] * len(value.operands)


class Words:
    """Gives a name to each value that ``roots`` are made of, and the text that works it out."""

    def __init__(self, roots: Iterable[Value], prefix: str) -> None:
        self._prefix, self._needed = prefix, dict.fromkeys(roots, _ALL)
        for value in reversed(cone(self._needed)):
            needs = _needs(value, self._needed[value])
            for operand, bits in zip(value.operands, needs, strict=True):
                self._needed[operand] = max(self._needed.get(operand, 0), bits)

    def name(self, value: Value) -> str:
        return (
            str(value.detail.name) if value.operator == "load" else f"{self._prefix}{value.serial}"
        )

    def bits(self, value: Value) -> int:
        if value.operator == "load":
            return column_bits(value.detail)
        return word_bits(min(self._needed[value], value.bits))

    def sized(self, value: Value, bits: int, start: int = 0) -> str:
        """So many bits of a value that has been worked out."""
        if value.constant:
            return number(value.low >> start, bits)
        text, own = self.name(value), self.bits(value)
        start = min(start, own - 1) if value.signed else start
        if start >= own:
            return number(0, bits)
        if start or bits < own:
            text += f"[{min(start + bits, own) - 1}:{start}]"
        if start + bits <= own:
            return text
        return f"$unsigned({bits}'($signed({text})))" if value.signed else f"{bits}'({text})"

    def test(self, value: Value) -> str:
        return f"({self.sized(value, 32)} != 0)"

    def row(self, column: Column, row: Value) -> str:
        return f"{column.name}[{self.sized(row, row.bits)}]"

    def text(self, value: Value) -> str:
        """It has no more bits than its name, and is extended as an assignment would."""
        bits, operands, sign = self.bits(value), value.operands, value.operator
        first = operands[0]
        match sign:
            case "read":
                return self.row(value.detail, first)
            case "held":
                return self.sized(first, bits)
            case ">>":
                return self.sized(first, bits, value.detail)
            case "wrap" if value.detail[0] < min(self._needed[value], bits):
                kept, signed = value.detail
                return f"$signed({self.sized(first, kept)})" if signed else self.sized(first, kept)
            case "wrap":
                return self.sized(first, bits)
            case "join":
                starts = (sum(value.detail[:n]) for n in range(len(operands)))
                placed = zip(operands, starts, strict=True)
                return " | ".join(f"({self.sized(v, bits)} << {at})" for v, at in placed)
            case "?":
                arms = (self.sized(arm, bits) for arm in operands[1:])
                return f"{self.test(first)} ? {' : '.join(arms)}"
            case "<<v":
                return f"{self.sized(first, bits)} << {self.sized(operands[1], operands[1].bits)}"
            case ">>v":
                whole = self.sized(first, word_bits(first.bits))
                whole = f"$signed({whole})" if first.signed else whole
                return f"{whole} >>> {self.sized(operands[1], operands[1].bits)}"
            case "<" | "==":
                signed = any(each.signed for each in operands)
                both = word_bits(max(v.bits + (signed and not v.signed) for v in operands))
                sides = [self.sized(each, both) for each in operands]
                sides = [f"$signed({side})" if signed and sign == "<" else side for side in sides]
                return f"({sides[0]} {sign} {sides[1]})"
        return f" {sign} ".join(self.sized(each, bits) for each in operands)
