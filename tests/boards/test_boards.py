import re

import pytest
from migen import ClockDomain, Module, Signal
from migen.sim import run_simulation

from nefil.building import Sizes, emulator_on, find_board
from nefil.chip import find_chip
from nefil_boards.board import Job, RefusedError
from nefil_boards.flow.open_board import OpenBoard
from nefil_boards.header import add_header
from nefil_boards.link import GIGABIT
from nefil_boards.registry import NAMES
from nefil_boards.speed import speed
from nefil_soc.build_spec import BuildSpec

CHIP = find_chip("sigma512")
OPEN_BOARDS = [name for name in NAMES if isinstance(find_board(name), OpenBoard)]


def test_every_board_is_listed_with_its_link_and_capacity(cli):
    boards = {board["name"]: board for board in cli("boards", "--json").json["boards"]}
    assert tuple(boards) == NAMES
    [lead] = (each for each in boards["ecpix5"]["capacity"] if each["chip"] == "sigma512")
    assert (lead["channels"], lead["realtime_channels"]) == (512, 512)
    assert lead["realtime_factor"] >= 1
    assert "PMOD0.1" in cli("boards", "ecpix5").stdout


def test_the_speed_is_the_lesser_of_the_datapaths_and_the_links():
    emulator = emulator_on(find_board("ecpix5"), CHIP, Sizes())
    assert speed(emulator, GIGABIT, 61.44e6)["realtime_factor"] == pytest.approx(1)
    assert speed(emulator, GIGABIT, 30.72e6)["realtime_channels"] == 256
    # 1024 bytes in every 1126 on the wire, against 61.44 MB/s of samples.
    assert speed(emulator, GIGABIT, 200e6)["realtime_factor"] == pytest.approx(1.85, abs=0.001)


def test_gigabit_ethernet_carries_946_of_1024_channels_in_real_time():
    emulator = emulator_on(find_board("ecpix5"), CHIP, Sizes(1024))
    some, more = (speed(emulator, GIGABIT, 125e6, n)["realtime_factor"] for n in (946, 948))
    assert some > 1 > more


@pytest.mark.parametrize("name", OPEN_BOARDS)
def test_a_default_build_passes_the_estimate_and_has_a_clock_that_the_pll_makes(name):
    board = find_board(name)
    assert board.shortages(emulator_on(board, CHIP, Sizes()), scope=False) == []
    assert board.nearest_clock_hz(board.clock_hz) == pytest.approx(board.clock_hz, abs=1)


@pytest.mark.parametrize("name", OPEN_BOARDS)
def test_a_board_elaborates_with_a_scope_and_each_pin_used_once(name, tmp_path):
    board = find_board(name)
    spec = BuildSpec(emulator_on(board, CHIP, Sizes(12, 2, 1, ())), name)
    sources, pins = board.elaborate(Job(spec, tmp_path, board.clock_hz, "10.0.0.2", scope=True))
    assert all((tmp_path / "work" / source).is_file() for source in sources)
    [constraints] = (path.read_text() for path in tmp_path.glob("work/nefil.[lc][ps][ft]"))
    places = dict(re.findall(r'(?:COMP|IO_LOC) "(.+?)" (?:SITE )?"?(\w+)', constraints))
    assert len(set(places.values())) == len(places)
    assert [places[f"chip_{pin['signal']}"] for pin in pins] == list(board.header.values())[:14]
    assert "analyzer_storage_enable" in (tmp_path / "csr.csv").read_text()
    assert "pin_lane1,4" in (tmp_path / "analyzer.csv").read_text()


def test_with_two_clocks_the_header_and_the_scope_are_on_the_emulators(tmp_path):
    board = find_board("ecpix5")
    spec = BuildSpec(emulator_on(board, CHIP, Sizes(12, 2, 1, ())), board.name)
    board.elaborate(Job(spec, tmp_path, 125e6, "10.0.0.2", scope=True))
    verilog = (tmp_path / "work/nefil.v").read_text()
    blocks = dict(
        re.findall(r"(?ms)^always @\(posedge (sys|emu)_clk\) begin$(.*?)^end$", verilog)[:2]
    )
    assert [name for name, block in blocks.items() if re.search(r"header\w* <=", block)] == ["emu"]
    assert "assign scope_clk = emu_clk;" in verilog
    assert "constant,config_clock_frequency,62500000" in (tmp_path / "csr.csv").read_text()


class _Soc(Module):
    """As much of an SoC, its emulator and its platform as the header touches."""

    def __init__(self):
        self.clock_domains.cd_sys = ClockDomain()
        self.emulator = self.platform = self
        self.pins, self.frame_parity, self.trigger = {"lane": Signal(2)}, Signal(), Signal()
        self.inputs, self.pads = {}, {}

    def add_extension(self, resources):
        pass

    def request(self, name):
        return self.pads.setdefault(name, Signal())


def test_the_header_follows_the_chip_a_clock_late_and_the_trigger_takes_two():
    soc, seen = _Soc(), []
    add_header(soc, {str(n): f"A{n}" for n in range(5)})
    fragment = soc.get_fragment()
    fragment.specials = {each for each in fragment.specials if "DDR" not in type(each).__name__}

    def bench():
        yield [soc.pins["lane"].eq(2), soc.frame_parity.eq(1), soc.pads["chip_trigger"].eq(1)]
        for _ in range(3):
            yield
            pads = (soc.pads[f"chip_{name}"] for name in ("lane_0", "lane_1", "sync"))
            seen.append((yield [*pads, soc.trigger]))

    run_simulation(fragment, bench())
    assert seen == [[0, 0, 0, 0], [0, 1, 1, 0], [0, 1, 1, 1]]


def test_a_header_with_too_few_pins_is_refused():
    with pytest.raises(RefusedError, match="needs 5 pins"):
        add_header(_Soc(), {"1": "A1"})
