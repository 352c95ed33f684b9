"""Clocked statements as they stand, and combinational ones as one expression for each signal."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

from migen import Case, If, Signal
from migen.fhdl.structure import _Assign
from migen.fhdl.tools import list_targets

from nefil.export.verilog.expressions import Context, Expressions, bare, joined, literal
from nefil.export.verilog.flatten import assignments
from nefil_soc.tree import case_choices, compared, target_parts, tree

INDENT = "    "


def indented(lines: list[str]) -> list[str]:
    return [INDENT + line for line in lines]


class Statements:
    """``target`` names some bits of a signal. Assignments to one that is not ``kept`` go."""

    def __init__(
        self, expressions: Expressions, target: Callable[[Signal, int, int], str], kept: set[Any]
    ) -> None:
        self._expressions, self._target, self._kept = expressions, target, kept

    def clocked(self, node: Any) -> list[str]:
        if isinstance(node, _Assign):
            if self._kept.isdisjoint(list_targets(node)):
                return []
            target = joined([self._target(*part[:3]) for part in target_parts(node.l)])
            value = self._expressions.assigned(tree(node.r), len(node.l), 0, len(node.l))
            return [f"{target} <= {bare(value)};"]
        if isinstance(node, If):
            return self._if(node)
        if isinstance(node, Case):
            return self._case(node)
        return [line for each in node for line in self.clocked(each)]

    def _if(self, statement: If) -> list[str]:
        then, otherwise = self.clocked(statement.t), self.clocked(statement.f)
        if not then and not otherwise:
            return []
        test = f"if ({bare(self._expressions.condition(tree(statement.cond)))})"
        if len(then) == 1 and not otherwise:
            return [f"{test} {then[0]}"]
        rest = ["end else begin", *indented(otherwise)] if otherwise else []
        return [f"{test} begin", *indented(then), *rest, "end"]

    def _case(self, statement: Case) -> list[str]:
        test, choices = tree(statement.test), case_choices(statement)
        nodes = [test, *(key for key, _ in choices)]
        context = Context(max(n.bits for n in nodes), all(n.signed for n in nodes))
        arms = {
            self._expressions.text(key, context, 0, context.bits): self.clocked(each)
            for key, each in choices
        } | {"default": self.clocked(statement.cases.get("default", []))}
        if not any(arms.values()):
            return []
        lines = []
        for key, body in arms.items():
            short = len(body) == 1 and not body[0].startswith("if")
            lines += [f"{key}: {body[0]}"] if short else [f"{key}: begin", *indented(body), "end"]
        tested = bare(self._expressions.text(test, context, 0, context.bits))
        return [f"case ({tested})", *indented(lines), "endcase"]

    def continuous(self, signal: Signal, statements: list[Any]) -> str:
        """The value that these combinational statements leave it with."""
        cuts = {0, len(signal)}
        for assignment, _ in assignments(statements):
            for each, start, count, _ in target_parts(assignment.l):
                cuts |= {start, start + count} if each is signal else set()
        return joined(
            [
                self._value(
                    statements, signal, run, literal(len(run), signal.reset.value >> run[0])
                )
                for run in (range(*ends) for ends in pairwise(sorted(cuts)))
            ]
        )

    def _value(self, node: Any, signal: Signal, run: range, before: str) -> str:
        if isinstance(node, _Assign):
            for each, start, count, offset in target_parts(node.l):
                if each is signal and start <= run[0] < start + count:
                    first = offset + run[0] - start
                    return self._expressions.assigned(tree(node.r), len(node.l), first, len(run))
            return before
        if isinstance(node, If):
            otherwise, arms = node.f, [(tree(node.cond), node.t)]
        elif isinstance(node, Case):
            otherwise = node.cases.get("default", [])
            arms = [
                (compared("==", tree(node.test), key), each) for key, each in case_choices(node)
            ]
        else:
            for each in node:
                before = self._value(each, signal, run, before)
            return before
        value = self._value(otherwise, signal, run, before)
        for test, body in reversed(arms):
            if (chosen := self._value(body, signal, run, before)) != value:
                value = f"({self._expressions.condition(test)} ? {chosen} : {bare(value)})"
        return value
