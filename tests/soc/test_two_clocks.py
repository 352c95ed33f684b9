"""An emulator on a clock of its own, as ecpix5 builds it for 1024 channels in real time."""

import contextlib
import random
from unittest import mock

import numpy as np
import pytest
from migen import ClockDomain, ClockDomainsRenamer, Signal, run_simulation

import nefil
from nefil.building import Sizes, emulator_on, find_board
from nefil.chip import find_chip
from nefil.progress import Progress
from nefil.targets.sim import open_simulator
from nefil_soc.boundary import BusCrossing, new_bus
from nefil_soc.build_spec import BuildSpec
from nefil_soc.links.ethernet import add_ethernet
from nefil_soc.sim.cables import _WirePhy
from nefil_soc.sim.frames import BOARD_IP
from nefil_soc.sim.server import UdpPort
from nefil_soc.sim.top import join_link, sim_platform
from nefil_soc.soc import NefilSoC
from support.runs import busy, record, sigma512
from support.served import in_background

BOARD = find_board("ecpix5")
CLOCK_HZ = 370e6 / 3


@pytest.mark.parametrize("periods", [(20, 10), (10, 20), (14, 46), (34, 6)])
def test_each_access_crosses_once_whatever_the_two_clocks(periods):
    master, slave, chance = new_bus(), new_bus(), random.Random(1)
    sent, seen, answers = [(n, chance.getrandbits(32)) for n in range(12)], [], []

    def asking():
        for address, word in sent:
            yield from master.write(address, word)
            answers.append((address, (yield from master.read(address))))

    def answering():
        yield "passive"
        while True:
            yield
            if (yield slave.stb) and chance.random() < 0.6:
                if (yield slave.we):
                    seen.append(((yield slave.adr), (yield slave.dat_w)))
                yield [slave.ack.eq(1), slave.dat_r.eq(dict(seen)[(yield slave.adr)])]
                yield
                yield [slave.ack.eq(0), slave.dat_r.eq(0)]

    clocks = dict(zip("ab", periods, strict=True))
    run_simulation(BusCrossing(master, "a", slave, "b"), {"a": asking(), "b": answering()}, clocks)
    assert seen == answers == sent


class TwoClockSoC(NefilSoC):
    """The board's, but that the cable's clock is the emulator's: a little short of 125 MHz."""

    def __init__(self, spec):
        platform = sim_platform(8)
        super().__init__(platform, spec, CLOCK_HZ, BOARD.buffers, "sim", bus_hz=CLOCK_HZ / 2)
        self.cd_sys, self.cd_emu, self.pins = ClockDomain("sys"), ClockDomain("emu"), {}
        reset, second = platform.request("sys_rst"), Signal()
        self.sync.emu += second.eq(~second)
        self.comb += [
            self.cd_sys.clk.eq(platform.request("sys_clk")),
            self.cd_emu.clk.eq(platform.request("emu_clk")),
            self.cd_sys.rst.eq(reset),
            self.cd_emu.rst.eq(reset),
            platform.request("awake").eq(second),  # The harness skips the other edges of sys.
            *(platform.request(name).eq(0) for name in ("pins", "busy")),
        ]
        for unused in ("trigger", "inputs"):
            platform.request(unused)
        self.ethphy = phy = ClockDomainsRenamer("emu")(_WirePhy())
        add_ethernet(self, phy, BOARD_IP)
        join_link(self, phy.sink, phy.arriving)


@pytest.fixture(scope="module")
def board():
    sizes = Sizes(1024, tones=1, sources=("offset", "noise"))
    spec = BuildSpec(emulator_on(BOARD, find_chip("sigma512"), sizes), options=("two clocks",))
    with mock.patch("nefil_soc.sim.top.SimSoC", TwoClockSoC):
        simulator = open_simulator(spec, Progress(shown=False))
    simulator.run(1 << 18, 1)  # The firmware starts.
    with (
        contextlib.closing(simulator),
        contextlib.closing(UdpPort("127.0.0.1", 0)) as port,
        in_background(lambda: (port.exchange(simulator), simulator.run(2000, 4096))),
    ):
        yield port.target


def paced(scenario, target):
    with nefil.connect(scenario, target, paced=True) as device:
        return device.record(), device.counters()


@pytest.mark.slow
def test_1024_channels_keep_pace_while_the_link_carries_928(board):
    chosen = [*range(500), *range(596, 1024)]
    scenario = busy(channels=1024, seconds=0.004, record_startup=True, link_channels=chosen)
    recording, counters = paced(scenario, board)
    assert (recording.gaps, counters["frames_dropped"], counters["frames_behind"]) == ([], 0, 0)
    whole = record(scenario.replace(link_channels=None))
    np.testing.assert_array_equal(recording.steps, whole.steps[:, chosen])


@pytest.mark.slow
def test_all_1024_are_too_many_to_pace_and_come_whole_in_lock_step(board):
    scenario = sigma512(channels=1024, seconds=0.004, record_startup=True)
    assert paced(scenario, board)[1]["frames_dropped"] > 0
    scenario = scenario.replace(changes=[{"at": 0.003, "settings": {"gain": 20}}])
    np.testing.assert_array_equal(record(scenario, board).steps, record(scenario).steps)
