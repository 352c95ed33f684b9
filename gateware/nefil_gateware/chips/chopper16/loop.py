"""The path from one conversion to the next, which is described once and built at three depths."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from nefil_gateware.dsp.pipeline import At, Operand, Pipeline, Shape


class Loop(Pipeline):
    """A pipeline that, unless ``deep``, has wires in place of its registers, but for those after
    the steps in ``cuts``. Steps count from 1, along the longest path."""

    def __init__(self, deep: bool, cuts: Collection[int] = ()) -> None:
        super().__init__()
        self._deep, self._cuts = deep, cuts

    def reg(
        self, function: Callable[..., Any], *operands: Operand, shape: Shape | None = None
    ) -> At:
        step = 1 + max(each.steps for each in operands if isinstance(each, At))
        build = super().reg if self._deep or step in self._cuts else self.wire
        return replace(build(function, *operands, shape=shape), steps=step)
