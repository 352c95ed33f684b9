"""Fixes the multipliers and block RAMs before nextpnr places the rest.

Where most of them are used, nextpnr deals them out along their rows and leaves their logic behind.
Each then trails some seventy long wires, and the router stalls. A fixed block draws its logic in.

The method is that of Kim, Lee and Markov's SimPL (ICCAD 2010): springs along the nets alternate
with spreading, and each cell is tied ever more tightly to its spread place. Here a cell's tie grows
with its pins, and the blocks are matched to real sites.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.linalg import cg
from scipy.spatial.distance import cdist

from nefil_boards.flow.family import Cells

_MOST_PINS = 64
"""Wider nets are clocks, resets and enables, which go everywhere."""
_CUTS = 12
_TIES = np.geomspace(1e-3, 0.5, 50)
_BLOCK_GRIP = 40
"""Logic can go almost anywhere, so it is the one to give way."""
_SHAPING_ROUNDS = 8
_SLACK_TILES = 3.0
"""Below this a wire's length costs next to nothing."""


@dataclass(frozen=True)
class Die:
    size: tuple[int, int]
    """Columns and rows of tiles."""
    sites: Mapping[str, Mapping[str, tuple[int, int]]]
    """For each type of block: nextpnr's name for each site, and its tile."""
    areas: Mapping[str, float]
    """The room that each type of logic cell takes. Others take none."""


def _springs(cells: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of cells, and how many wires join them. A net is a star round its driver."""
    drivers, users = {}, defaultdict(set)
    for number, cell in enumerate(cells.values()):
        for port, nets in cell["connections"].items():
            for net in nets:
                if cell["port_directions"][port] == "output":
                    drivers[net] = number
                else:
                    users[net].add(number)
    rows = [
        (drivers[net], end, len(ends) ** -0.5)
        for net, ends in users.items()
        if net in drivers and len(ends) <= _MOST_PINS
        for end in ends - {drivers[net]}
    ]
    first, second, wires = np.array(rows).T
    return first.astype(int), second.astype(int), wires


def _spread(places: np.ndarray, areas: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Fills the die evenly and keeps the cells' order, by halving it again and again."""
    region, tiles = np.zeros(len(places), int), np.zeros_like(places)
    for cut in range(_CUTS):
        axis = cut % 2
        order = np.argsort(region * 1e4 + places[:, axis])
        totals = np.bincount(region, areas)
        middles = np.cumsum(totals) - totals / 2
        upper = np.empty(len(places), bool)
        upper[order] = np.cumsum(areas[order]) > middles[region[order]]
        region = 2 * region + upper
        tiles[:, axis] = 2 * tiles[:, axis] + upper
    return (tiles + 0.5) / 2 ** (_CUTS // 2) * size


class _Plan:
    def __init__(self, cells: Cells, die: Die, seed: int) -> None:
        types = np.array([cell["type"] for cell in cells.values()])
        self._size, self._count = die.size, len(types)
        self._areas = np.array([die.areas.get(each, 0) + 1e-6 for each in types])
        self._first, self._second, self._wires = _springs(cells)
        self._pins = self._degrees(self._wires) + 1e-3
        self.blocks = {kind: np.flatnonzero(types == kind) for kind in die.sites}
        for blocks in self.blocks.values():
            self._pins[blocks] *= _BLOCK_GRIP
        self._sites = {kind: np.array(list(each.values())) for kind, each in die.sites.items()}
        self.chosen: dict[str, np.ndarray] = {}
        self.places = np.random.default_rng(seed).random((self._count, 2)) * die.size
        self.targets = self.places

    def _degrees(self, weights: np.ndarray) -> np.ndarray:
        ends = (self._first, self._second)
        return np.add(*(np.bincount(end, weights, self._count) for end in ends))

    def relax(self, tie: float, linear: bool) -> None:
        """``linear``: springs weaken with length, so that they add up as wire does."""
        solved = []
        for axis, lengths in enumerate(abs(self.places[self._first] - self.places[self._second]).T):
            weights = self._wires / (1 + linear * lengths / _SLACK_TILES)
            pairs = sparse.coo_array((weights, (self._first, self._second)), (self._count,) * 2)
            ties = tie * self._pins
            diagonal = self._degrees(weights) + ties
            matrix = (sparse.diags_array(diagonal) - pairs - pairs.T).tocsr()
            pull, start = ties * self.targets[:, axis], self.places[:, axis]
            solved.append(
                cg(matrix, pull, start, maxiter=60, M=sparse.diags_array(1 / diagonal))[0]
            )
        self.places = np.stack(solved, axis=1)

    def unfold(self) -> None:
        """Left alone, both axes would settle on the design's one longest direction."""
        across, _ = np.linalg.qr(self.places - self.places.mean(axis=0))
        ranks = across.argsort(axis=0).argsort(axis=0)
        self.places = self.targets = ranks / self._count * self._size

    def spread(self) -> None:
        self.targets = _spread(self.places, self._areas, self._size)
        for kind, blocks in self.blocks.items():
            wanted = (self.places[blocks] + self.targets[blocks]) / 2
            costs = self._pins[blocks, None] * cdist(wanted, self._sites[kind], "sqeuclidean")
            self.chosen[kind] = linear_sum_assignment(costs)[1]
            self.targets[blocks] = self._sites[kind][self.chosen[kind]]


def block_sites(cells: Cells, die: Die, seed: int) -> dict[str, str]:
    """A site for each multiplier and block RAM, by their names."""
    plan = _Plan(cells, die, seed)
    for _ in range(_SHAPING_ROUNDS):
        plan.relax(_TIES[0] / 3, linear=False)
        plan.unfold()
    for tie in _TIES:
        plan.spread()
        plan.relax(tie, linear=True)
    plan.spread()
    names = list(cells)
    return {
        names[block]: list(die.sites[kind])[site]
        for kind, blocks in plan.blocks.items()
        for block, site in zip(blocks, plan.chosen[kind], strict=True)
    }
