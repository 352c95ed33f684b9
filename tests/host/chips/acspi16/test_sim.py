"""On the simulated SoC. All but the slow tests share one build."""

import numpy as np
import pytest

import nefil
from nefil.reproduce import reproduce
from nefil.targets.sim import SimWire
from shared_data import shared_file
from support.runs import record, sine, stalled_link

CS_N, SCLK, MOSI, MISO = range(4)


def acspi16(*signals, seconds=0.004, **keys):
    return nefil.Scenario("acspi16", signals=signals, seconds=seconds, record_startup=True, **keys)


def verdicts(done):
    return {check["name"]: check["passed"] for check in done.json["checks"]}


def test_the_demo_equals_the_model(cli):
    done = cli("run", "acspi16", "--seconds", 0.03, "--json")
    assert done.status == 0
    assert verdicts(done).keys() >= {"model", "spi", "tone amplitude"}


def test_a_real_recording_equals_the_model(cli):
    file = shared_file("intan_rhd_20k/r4_210612_195804_part.rhd")
    done = cli("run", "acspi16", "--input", file, "--channels", 16, "--seconds", 0.03, "--json")
    assert (done.status, verdicts(done)["model"]) == (0, True)


def test_overload_changes_and_a_stalling_link_leave_it_equal_to_the_model():
    signals = [
        sine(900, "490 mV", channels="0-1"),
        sine(3000, "9 mV", channels="2-9", phase_step="40 deg"),
        {"kind": "offset", "level": "-0.45 V", "channels": "15"},
    ]
    changes = [
        {"at": 41 / 31_250, "settings": {"pga": 21}},
        {"at": 42 / 31_250, "settings": {"pga": 0}},
        {"at": 60 / 31_250, "signal": [{"kind": "offset", "level": "0.49 V", "channels": "12-15"}]},
    ]
    settings = {"noise_density": 300e-9, "flicker_corner": 1e5, "gain_spread": 0.1}
    scenario = acspi16(*signals, changes=changes, settings=settings | {"capacitor_mismatch": 4})
    with stalled_link(3, 5000):
        assert np.array_equal(record(scenario, "sim").steps, record(scenario).steps)


def test_the_socs_master_gives_32_sclks_a_cycle_with_no_pause(monkeypatch):
    seen = []

    def watching(wire, batch):
        seen.append(wire.simulator.drive(np.zeros(5000)))
        return wire.simulator.receive(batch.rows, batch.sizes)

    with nefil.connect(acspi16(), "sim") as device:
        monkeypatch.setattr(SimWire, "receive", watching)
        device.record()
        monkeypatch.undo()
    pins = np.concatenate(seen).astype(int)
    starts = np.flatnonzero(np.diff(pins >> CS_N & 1) == -1)
    rises = np.flatnonzero(np.diff(pins >> SCLK & 1) == 1)
    assert set(np.diff(np.searchsorted(rises, starts))) == {32}
    assert len(starts) == 125 * 16
    assert np.mean(np.diff(starts) == 65) > 0.995


class OutsideMaster:
    """SCLK at a sixth of the clock. It cuts some cycles short, and keeps what it reads."""

    def __init__(self, command):
        self.command, self.random = command, np.random.default_rng(5)
        self.results, self.cuts = [], 0

    def cycle(self, simulator):
        sclks = self.random.integers(1, 32) if self.random.random() < 0.1 else 32
        bits = [self.command >> 3 - n & 1 if n < 4 else 0 for n in range(sclks)]
        levels = [bit << MOSI | high << SCLK for bit in bits for high in (0, 0, 0, 1, 1, 1)]
        pins = simulator.drive(np.array([*levels, 0, *[1 << CS_N] * 4]))
        reply = int("".join(str(int(each) >> MISO & 1) for each in pins[2::6][:sclks]), 2)
        self.cuts += sclks < 32
        if sclks == 32 and reply >> 27 & 1:
            self.results.append((reply >> 1 & 1023) - 512)

    def read(self, scenario, monkeypatch):
        def clocking(wire, batch):
            for _ in range(16):
                self.cycle(wire.simulator)
            return wire.simulator.receive(batch.rows, batch.sizes)

        with nefil.connect(scenario, "sim") as device:
            monkeypatch.setattr(SimWire, "receive", clocking)
            recording = device.record()
            monkeypatch.undo()
            return recording, device.counters()


def test_an_outside_master_reads_the_models_samples_through_cut_cycles(monkeypatch):
    settings = {"master": "outside", "pga": 15}
    scenario = acspi16(sine(2000, "1 mV", phase_step="20 deg"), settings=settings)
    master, wanted = OutsideMaster(command=0), record(scenario).steps
    recording, counters = master.read(scenario, monkeypatch)
    assert np.array_equal(recording.steps, wanted)
    assert master.results == wanted.ravel().tolist()
    assert counters["spi_cut_cycles"] == master.cuts > 100
    assert counters["spi_early_cycles"] > 0 == counters["spi_bad_replies"]


def test_an_outside_master_that_sets_another_gain_is_found_out(monkeypatch):
    scenario = acspi16(sine(2000, "1 mV"), seconds=0.001, settings={"master": "outside"})
    with pytest.raises(nefil.CheckError, match="model"):
        OutsideMaster(command=0b1000).read(scenario, monkeypatch)


@pytest.mark.slow
def test_the_quick_experiments_pass_on_the_soc():
    assert reproduce("acspi16", "sim", quick=True).passed
