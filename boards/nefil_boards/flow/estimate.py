"""What a design will take of an FPGA, counted from its Migen description in a second or two.

Nothing here knows a chip or a source, so the estimate follows the gateware as that changes.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from migen import Constant, Memory, Module
from migen.fhdl.tools import list_targets
from migen.fhdl.visit import NodeVisitor

from nefil_boards.board import BLOCK_RAMS, FLIP_FLOPS, LUTS, MULTIPLIERS, RefusedError
from nefil_boards.flow.family import Family
from nefil_gateware.dsp.pipeline import LUT_RAM
from nefil_gateware.emulator import Emulator
from nefil_gateware.register_file import RegisterFile
from nefil_gateware.spec import Buffers, EmulatorSpec

SCOPE_DEPTH = 1024

# Fitted to routed builds.
_SOC = Counter({LUTS: 4000, FLIP_FLOPS: 2000, BLOCK_RAMS: 19})
_COMPACT_SOC = Counter({LUTS: 3000, FLIP_FLOPS: 1600, BLOCK_RAMS: 12})
_ETHERNET = Counter({LUTS: 5000, FLIP_FLOPS: 3000, BLOCK_RAMS: 10})
_SERIAL = Counter({LUTS: 700, FLIP_FLOPS: 500, BLOCK_RAMS: 2})
_SCOPE = Counter({LUTS: 500, FLIP_FLOPS: 400, BLOCK_RAMS: 1})
_LUTS_PER_BIT = {"+": 1.0, "-": 1.0, "^": 0.5, "m": 0.5}
_FLIP_FLOPS_KEPT = 0.8

_ROUTABLE = {LUTS: 0.85, FLIP_FLOPS: 0.85}
"""The share of the logic beyond which nextpnr finds no placement."""
_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_MULTIPLIER_BITS = 18


class _Operators(NodeVisitor):
    def __init__(self) -> None:
        self.luts, self.multipliers = 0.0, 0
        self._seen: set[int] = set()

    def visit_Operator(self, node: Any) -> None:
        if id(node) in self._seen:
            return
        self._seen.add(id(node))
        widths = [len(each) for each in node.operands if not isinstance(each, Constant)]
        if node.op == "*":
            self.multipliers += math.prod(-(-len(x) // _MULTIPLIER_BITS) for x in node.operands)
        elif widths:
            self.luts += _LUTS_PER_BIT.get(node.op, 0) * max(widths)
        super().visit_Operator(node)


def _memory(memory: Any, block_from: tuple[int, int] | None) -> Counter[str]:
    """As Yosys chooses: LUTs for a small one, or else the fewest blocks."""
    depth, width = memory.depth, memory.width
    blocks = min(-(-depth // words) * -(-width // bits) for words, bits in _BLOCK_SHAPES)
    readers = max(sum(port.we is None for port in memory.ports), 1)
    small_rams = -(-depth // 16) * -(-width // 4)
    forced = block_from and depth >= block_from[0] and width >= block_from[1]
    if not forced and (small_rams < 28 * blocks or LUT_RAM in getattr(memory, "attr", ())):
        return Counter({LUTS: 8 * small_rams * readers, FLIP_FLOPS: width * readers})
    return Counter({BLOCK_RAMS: blocks * readers})


def estimate(
    spec: EmulatorSpec, buffers: Buffers, family: Family, ethernet: bool, scope: bool
) -> dict[str, int]:
    top, registers = Module(), RegisterFile(spec.registers)
    try:
        top.submodules += registers, Emulator(spec, buffers, registers)
    except ValueError as error:
        raise RefusedError(f"the design cannot be built: {error}.") from error
    fragment, operators = top.get_fragment(), _Operators()
    operators.visit([fragment.comb, *fragment.sync.values()])
    flip_flops = sum(map(len, list_targets(list(fragment.sync.values()))))
    total = (_COMPACT_SOC if spec.compact else _SOC) + Counter(
        {
            LUTS: round(operators.luts),
            FLIP_FLOPS: round(_FLIP_FLOPS_KEPT * flip_flops),
            MULTIPLIERS: operators.multipliers,
        }
    )
    memories = (each for each in fragment.specials if isinstance(each, Memory))
    extras = [_memory(each, family.block_from) for each in memories]
    return dict(sum([*extras, _ETHERNET if ethernet else _SERIAL, *[_SCOPE] * scope], total))


def shortages(needed: Mapping[str, int], available: Mapping[str, int]) -> list[str]:
    usable = {name: int(count * _ROUTABLE.get(name, 1)) for name, count in available.items()}
    return [
        f"about {count} {name} where {usable[name]} can be used"
        for name, count in needed.items()
        if count > usable[name]
    ]
