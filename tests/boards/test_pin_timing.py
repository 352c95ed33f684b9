import pytest

from nefil.building import Sizes, emulator_on, find_board
from nefil.chip import find_chip
from nefil_boards.board import Job
from nefil_boards.flow.delays import Delays
from nefil_boards.flow.pin_timing import CLOCK_TREE_S, PADS_S, pad_to_pad_s
from nefil_boards.flow.route import Route, read_clocks
from nefil_soc.build_spec import BuildSpec
from nefil_soc.errors import BuildError


def sdf(wires, cells):
    """From arcs with their slowest picoseconds, as nextpnr writes them."""
    lines = ['(CELLTYPE "nefil")', "(INSTANCE )"]
    lines += [f"(INTERCONNECT {a} {b} (1:2:{ps}) (1:2:3))" for a, b, ps in wires]
    for name, kind, arcs in cells:
        lines += [f'(CELLTYPE "{kind}")', f"(INSTANCE {name})"]
        lines += [f"(IOPATH {a} {b} (1:2:3) (1:2:{ps}))" for a, b, ps in arcs]
    return "\n".join(lines)


SHIFTER = sdf(
    [
        (r"sclk\$tr_io/O", "near/CLK", 200),
        (r"sclk\$tr_io/O", "far/CLK", 200),
        ("near/Q", "gate/A", 100),
        ("far/Q", "gate/B", 900),
        ("other/Q", "gate/C", 9000),
        ("gate/F", "miso/I", 1000),
        ("near/Q", "product/A0", 300),
        ("product/P3", "far/D", 400),
    ],
    [
        *((name, "FF", [("CLK", "Q", 500)]) for name in ("near", "far", "other")),
        ("gate", "LUT4", [(pin, "F", 250) for pin in "ABC"]),
        ("product", "MULT", []),
    ],
)


def test_pad_to_pad_is_the_longest_way_from_that_pad_alone():
    delays = Delays(SHIFTER, {})
    routed_s = (200 + 500 + 900 + 250 + 1000) * 1e-12
    found_s = pad_to_pad_s(delays, "sclk$tr_io", {"miso"})
    assert found_s == pytest.approx(routed_s + CLOCK_TREE_S + PADS_S, abs=1e-15)
    with pytest.raises(BuildError, match="no path"):
        pad_to_pad_s(delays, "mosi", {"miso"})


def test_a_path_goes_on_through_a_cell_that_nextpnr_does_not_time():
    cut, whole = Delays(SHIFTER, {}), Delays(SHIFTER, {"MULT": 8e-9})
    assert "far/D" not in cut.arrivals_s(cut.clock_pins, None)
    found_s = whole.arrivals_s(whole.clock_pins, None)["far/D"]
    assert found_s == pytest.approx((500 + 300 + 8000 + 400) * 1e-12, abs=1e-15)


def test_a_late_pin_fails_a_route_whose_clocks_are_met():
    timed = {
        "$glbnet$pll": {"constraint": 40, "achieved": 50},
        "$glbnet$chip_sclk$TRELLIS_IO_IN": {"constraint": 27, "achieved": 96},
    }
    required_hz = {"sys": 40e6, "sclk": 24e6, "cs": 24e6}
    clocks = read_clocks(timed, required_hz, {"chip_sclk": "sclk", "chip_cs": "cs"})
    assert {name: each["achieved_hz"] for name, each in clocks.items()} == {
        "sys": 50e6,
        "sclk": 96e6,
    }
    assert Route(1, clocks, {}).margin == 1.25
    assert Route(1, clocks, {}, {"sclk": {"limit_s": 12, "delay_s": 15}}).margin == 0.8


def test_an_outside_clock_gets_a_clock_pin_and_a_constraint_and_miso_no_flip_flop(tmp_path):
    board = find_board("ulx3s")
    spec = BuildSpec(emulator_on(board, find_chip("rhd2164"), Sizes(sources=())), board.name)
    _, pins = board.elaborate(Job(spec, tmp_path, board.clock_hz))
    places = {pin["signal"]: pin["header"] for pin in pins}
    assert (places["outside_sclk"], places["outside_cs_n"]) == board.clock_places
    assert "miso_enable" not in places
    assert (
        'FREQUENCY PORT "chip_outside_sclk" 24.0 MHz' in (tmp_path / "work/nefil.lpf").read_text()
    )
    pad = (tmp_path / "work/nefil.v").read_text().partition(".B (chip_miso)")[2].partition(";")[0]
    assert "miso_enable" in pad
    assert "header" not in pad
