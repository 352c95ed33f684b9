import copy
import itertools
import re

import numpy as np

from nefil_boards.registry import find_board


def cell(kind, inputs, outputs):
    ports = dict.fromkeys(inputs, "input") | dict.fromkeys(outputs, "output")
    return {
        "type": kind,
        "attributes": {},
        "parameters": {"INIT": "0110"},
        "port_directions": ports,
        "connections": inputs | outputs,
    }


def chain(multipliers):
    """Multipliers in a row, with 8 wires and a register between each and the next."""
    cells, nets = {}, itertools.count(2)
    bus = [next(nets) for _ in range(8)]
    for place in np.random.default_rng(1).permutation(multipliers):
        product, held = ([next(nets) for _ in bus] for _ in range(2))
        cells[f"m{place}"] = cell("MULT18X18D", {"A": bus}, {"P": product})
        for bit, pair in enumerate(zip(product, held, strict=True)):
            cells[f"f{place}_{bit}"] = cell("TRELLIS_FF", {"DI": [pair[0]]}, {"Q": [pair[1]]})
        bus = held
    order = [name for name in cells if name.startswith("m")]
    return dict(sorted(cells.items())), order


def test_a_crowded_ecp5_gets_its_multipliers_beside_their_neighbours():
    cells, order = chain(140)
    find_board("ecpix5").family.guide_placer(cells, seed=1)
    sites = [cells[name]["attributes"]["BEL"] for name in order]
    assert len(set(sites)) == len(order)
    tiles = np.array([re.fullmatch(r"X(\d+)/Y(\d+)/MULT18_\d", s).groups() for s in sites], int)
    steps = np.abs(np.diff(tiles, axis=0)).sum(axis=1)
    assert steps.mean() < 10, "sites drawn at random lie about 60 tiles apart"


def test_a_roomy_ecp5_is_left_to_nextpnr():
    cells, _ = chain(20)
    before = copy.deepcopy(cells)
    find_board("ecpix5").family.guide_placer(cells, seed=1)
    assert cells == before


def test_every_gowin_flip_flop_gets_a_lut_of_its_own_that_passes_its_data():
    cells = {"logic": cell("LUT2", {"I0": [2], "I1": [3]}, {"F": [4]})}
    sources = {"first": 4, "second": 4, "delay": 10, "tied": "0"}
    for net, (name, data) in enumerate(sources.items(), 10):
        cells[name] = cell("DFFE", {"D": [data]}, {"Q": [net]})
    find_board("tang_nano_20k").family.guide_placer(cells, seed=1)

    luts = {c["connections"]["F"][0]: c for c in cells.values() if c["type"].startswith("LUT")}
    feeds = {name: cells[name]["connections"]["D"][0] for name in sources}
    assert sorted(feeds.values()) == sorted(luts)
    assert feeds.pop("first") == 4
    # nextpnr times no smaller LUT.
    assert {each["type"] for each in luts.values()} == {"LUT4"}
    assert luts[4]["parameters"] == {"INIT": "0110" * 4}
    for name, net in feeds.items():
        assert luts[net]["parameters"] == {"INIT": "10" * 8}
        assert luts[net]["connections"]["I0"] == [sources[name]]
