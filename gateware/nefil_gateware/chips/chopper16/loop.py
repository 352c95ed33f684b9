"""The path from one conversion to the next, which is described once and built at two depths."""

from collections.abc import Callable
from typing import Any

from nefil_gateware.dsp.pipeline import At, Operand, Pipeline, Shape


class Loop(Pipeline):
    """A pipeline that, unless ``deep``, has wires in place of its registers."""

    def __init__(self, deep: bool) -> None:
        super().__init__()
        self._deep = deep

    def reg(
        self, function: Callable[..., Any], *operands: Operand, shape: Shape | None = None
    ) -> At:
        return (super().reg if self._deep else self.wire)(function, *operands, shape=shape)
