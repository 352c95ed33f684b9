"""On the simulated SoC. All but the slow tests share one build."""

import csv

import numpy as np
import pytest

import nefil
from nefil.reproduce import reproduce
from nefil.targets.soc import SocTarget
from support.rhd import CALIBRATE, IDLE, START_UP, convert, read, scan, with_clocks, write
from support.runs import sine, stalled_link

CS_N, SCLK, MOSI = range(3)


def rhd(*signals, chip="rhd2164", samples=30, **keys):
    return nefil.Scenario(
        chip, signals=signals, seconds=samples / 30e3, record_startup=True, **keys
    )


def with_counters(scenario, target):
    with nefil.connect(scenario, target) as device:
        return device.record().steps, device.counters()


def assert_equals_the_model(scenario):
    (steps, counters), (wanted, counted) = (with_counters(scenario, t) for t in ("sim", "model"))
    np.testing.assert_array_equal(steps, wanted)
    assert counted.items() <= counters.items()
    return steps


def logged(folder):
    with (folder / "logs/commands.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_demo_equals_the_model_and_logs_its_first_and_last_commands(cli, tmp_path):
    done = cli("run", "rhd2164", "--seconds", 0.004, "--out", "run", "--json")
    assert done.status == 0
    assert {check["name"] for check in done.json["checks"]} >= {"model", "spi", "calibration"}
    rows = logged(tmp_path / "run")
    words = [int(row["word"]) for row in rows]
    assert (len(rows), words[:160], sorted(set(words))) == (512, list(range(160)), words)
    assert words[-1] == done.json["counters"]["spi_words"] - 3
    assert {row["reply"] for row in rows if row["command"] == "READ(62)"} == {"0x0040"}


def test_overload_changes_and_a_stalling_link_leave_it_equal_to_the_model():
    signals = [
        sine(900, "490 mV", channels="0-1"),
        sine(9000, "7 mV", channels="2-40", phase_step="40 deg"),
        {"kind": "offset", "level": "-0.45 V", "channels": "41"},
    ]
    steps = [
        {"upper_cutoff": 20e3, "lower_cutoff": 500, "dsp_cutoff": 0, "unpowered": "3,36"},
        {"fast_settle": True, "temperature": -10},
        {"fast_settle": False, "absolute": True, "upper_cutoff": 130, "lower_cutoff": 0.1},
    ]
    changes = [{"at": (5 + 21 * n) / 30e3, "settings": each} for n, each in enumerate(steps)]
    changes.append({"at": 75 / 30e3, "signal": [{"kind": "offset", "level": "0.49 V"}]})
    settings = {"dsp": True, "twos_complement": True, "noise_density": 300e-9, "power_up": 9}
    with stalled_link(3, 5000):
        assert_equals_the_model(
            rhd(*signals, channels=43, samples=90, changes=changes, settings=settings)
        )


def levels_of(commands):
    """SCLK at half the clock, and as many clocks a word as the SoC's own master takes."""
    levels = [1 << CS_N] * 600
    for word in commands:
        bits = [word << n >> 15 & 1 for n in range(word >> 16 ^ 16)]
        levels += [bit << MOSI | high << SCLK for bit in bits for high in (0, 1)]
        levels += [0, 1 << CS_N, 1 << CS_N]
    return np.array(levels)


@pytest.fixture
def run_outside(monkeypatch, tmp_path):
    """Runs eight samples. The master sends these commands once the chip waits for it."""

    def run(commands):
        receive, left = SocTarget.receive, [levels_of(commands)]

        def clocking(target, frames):
            if left:
                target.wire.simulator.drive(left.pop())
            return receive(target, frames)

        monkeypatch.setattr(SocTarget, "receive", clocking)
        scenario = rhd(sine(2000, "1 mV"), samples=8, settings={"master": "outside"})
        result = nefil.run(scenario, "sim", tmp_path / "run")
        return {check.name: check for check in result.checks}, result.counters

    return run


def test_an_outside_master_that_keeps_the_rules_passes(run_outside, tmp_path):
    checks, _ = run_outside(START_UP + scan(read(59)) * 11)
    assert [name for name in ("model", "spi", "calibration") if not checks[name].passed] == []
    rows = logged(tmp_path / "run")
    assert [int(row["mosi"], 16) for row in rows] == [
        *START_UP,
        convert(0),
        *[read(59), IDLE, IDLE] * 8,
    ]
    assert (rows[len(START_UP) + 1]["word"], rows[-3]["reply"]) == (
        str(len(START_UP) + 32),
        "0x0035",
    )


def test_an_outside_masters_errors_are_counted(run_outside):
    commands = [each for each in START_UP if each != CALIBRATE] + [write(4, 0xC0)]
    commands += scan(with_clocks(15, IDLE), 0x4000, convert(40)) + scan(read(1) + 1)
    commands += [convert(0), convert(1), convert(0), *[IDLE] * 40, *scan() * 7]
    checks, counters = run_outside(commands)
    names = ("broken_words", "unknown_commands", "late_scans", "partial_scans", "hurried_words")
    assert [counters[f"spi_{name}"] for name in names] == [1, 3, 1, 1, 0]
    assert [name for name in ("spi", "calibration", "format") if checks[name].passed] == []
    assert "CALIBRATE is missing" in checks["calibration"].detail


def test_a_calibration_in_mid_scan_loses_nine_conversions_and_is_noted(run_outside):
    commands = [each for each in START_UP if each != CALIBRATE]
    checks, counters = run_outside(commands + scan(IDLE, IDLE, CALIBRATE) + scan() * 9)
    assert (counters["spi_ignored_commands"], counters["spi_partial_scans"]) == (9, 1)
    assert checks["calibration"].passed
    assert "CALIBRATE came late: 32 CONVERTs" in checks["calibration"].detail


@pytest.mark.slow
def test_two_rhd2132s_with_the_impedance_check_and_faults_equal_the_model():
    faults = [
        {"kind": "flip", "pin": "miso_1", "bits": "3", "channels": "37", "at": 5 / 30e3},
        {"kind": "dropout", "at": 20 / 30e3, "duration": 2 / 30e3},
    ]
    scenario = rhd(
        sine(700, "200 uV", frequency_step=40),
        chip="rhd2132",
        channels=64,
        samples=70,
        electrode={"preset": "pedot", "spread": 0.3},
        settings={"impedance_check": True, "impedance_channel": 9, "off_chip": True},
        changes=[
            {"at": 30 / 30e3, "settings": {"impedance_channel": 2, "impedance_current": 2e-8}}
        ],
        faults=faults,
    )
    loud = np.abs(assert_equals_the_model(scenario)[55:]).max(axis=0) > 5000
    assert np.flatnonzero(loud).tolist() == [2, 34]


@pytest.mark.slow
def test_the_quick_experiments_pass_on_the_soc():
    assert reproduce("rhd2164", "sim", quick=True).passed
