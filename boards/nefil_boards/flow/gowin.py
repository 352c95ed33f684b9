"""Gowin GW2AR-18, through Project Apicula."""

import itertools
from types import MappingProxyType
from typing import Any

from litex.build.generic_platform import Misc
from litex.soc.cores.clock.gowin_gw2a import GW2APLL

from nefil_boards.board import BLOCK_RAMS, FLIP_FLOPS, LUTS, MULTIPLIERS
from nefil_boards.flow.family import TOP, Cells, Family
from nefil_boards.flow.tools import Tool

_DIE = "GW2A-18C"
_SIZE = {LUTS: 20_736, FLIP_FLOPS: 15_552, BLOCK_RAMS: 46, MULTIPLIERS: 48}
_CELLS = {LUTS: "LUT4", FLIP_FLOPS: "DFF", BLOCK_RAMS: "BSRAM", MULTIPLIERS: "MULT18X18"}
_ROUTER = "nextpnr-himbaechel-gowin"


def _widen(cell: dict[str, Any]) -> None:
    """nextpnr times no path through a LUT of under four inputs, and passes the clock."""
    if cell["type"] in ("LUT1", "LUT2", "LUT3"):
        bits = 1 << int(cell["type"][-1])
        cell["type"] = "LUT4"
        cell["parameters"]["INIT"] = cell["parameters"]["INIT"].zfill(bits)[-bits:] * (16 // bits)


class Gw2ar18(Family):
    synthesis = "synth_gowin -family gw2a -nowidelut"
    router = Tool(_ROUTER, f"yowasp-{_ROUTER}", f"yowasp-{_ROUTER}", alias="nextpnr-himbaechel")
    packer = Tool("gowin_pack", "apycula", "gowin_pack")
    bitstream_suffix = ".fs"
    pull_down = Misc("PULL_MODE=DOWN")
    density = 0.85
    cells = _CELLS
    available = _SIZE
    block_from = (17, 30)  # LUT RAM takes a whole tile for 16 × 4 bits.
    untimed_s = MappingProxyType(dict.fromkeys(("MULT9X9", "MULT18X18", "MULT36X36"), 8e-9))

    def __init__(self, part: str) -> None:
        self._part = part

    def new_pll(self) -> Any:
        return GW2APLL("GW2AR-18C", self._part)

    def pll_output_hz(self, pll: Any) -> float:
        config = pll.compute_config()
        return pll.clkin_freq * config["fdiv"] / config["idiv"]

    def guide_placer(self, cells: Cells, seed: int) -> None:
        """A flip-flop is fed through the LUT beside it. nextpnr makes no room for that LUT where
        the netlist has none, and then searches for minutes. So every flip-flop gets one."""
        ports = [(cell["type"], cell["connections"]) for cell in cells.values()]
        unpaired = {nets["F"][0] for kind, nets in ports if kind.startswith("LUT")}
        used = (net for _, nets in ports for port in nets.values() for net in port)
        # Well above any net that only Yosys's list of names still holds.
        spare = itertools.count(10 * max(net for net in used if isinstance(net, int)))
        for name, cell in list(cells.items()):
            if not cell["type"].startswith("DFF"):
                continue
            [data] = cell["connections"]["D"]
            if data in unpaired:
                unpaired.remove(data)
                continue
            fed = cell["connections"]["D"] = [next(spare)]
            cells[f"{name}_feed"] = {
                "type": "LUT1",
                "parameters": {"INIT": "10"},
                "attributes": {},
                "port_directions": {"I0": "input", "F": "output"},
                "connections": {"I0": [data], "F": fed},
            }
        for cell in cells.values():
            _widen(cell)

    def route_arguments(self, routed: str, clock_hz: float) -> list[object]:
        options = ["--vopt", f"family={_DIE}", "--vopt", f"cst={TOP}.cst"]
        return ["--device", self._part, *options, "--freq", clock_hz / 1e6, "--write", routed]

    def pack_arguments(self, routed: str, bitstream: str) -> list[object]:
        return ["--compress", "--device", _DIE, "--output", bitstream, routed]
