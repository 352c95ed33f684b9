"""The SoC under LiteX's own simulation runner."""

import subprocess

import numpy as np
import pytest

from nefil.targets.stock import StockWire
from nefil_soc.stock import build
from support.cli import NEFIL
from support.debian import needs_debian
from support.runs import SMALL, TONES, record, recorded_steps, sigma512, sine

COMMAND = ("litex_sim", TONES, "--channels", SMALL)


@pytest.fixture(scope="module")
def packages():
    for package in build.missing_packages():
        needs_debian(package, present=False)


@pytest.mark.slow
def test_it_boots_and_its_samples_equal_the_models(cli, packages, tmp_path):
    np.save("input.npy", np.random.default_rng(2).normal(0, 50, (1500, 6)))
    replay = {"kind": "replay", "file": str(tmp_path / "input.npy"), "channels": "6-11"}
    tone = sine(1000, "200 uV", channels="0-5")
    scenario = sigma512(tone, replay | {"rate": 30e3, "scale": 1}, seconds=0.05)
    (tmp_path / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
    done = cli("litex_sim", "scenario.toml", "--out", "run", "--json")
    assert done.status == 0, done.stdout + done.stderr
    result = done.json
    assert "[serial2console] loaded" in result["console"]
    assert f"nefil> id\nnefil {result['build_id']} " in done.stderr
    assert result["clocks"] > result["samples"] * 2 * 64
    assert result["clocks_per_s"] > 0
    np.testing.assert_array_equal(recorded_steps(tmp_path / "run", SMALL), record(scenario).steps)


@pytest.mark.slow
def test_the_console_takes_commands_from_stdin_until_it_ends(packages):
    typed = b"write gain 3\r\n\nread gain\n\xff" + b"x" * 5000 + b"\nread channels"
    command = [*NEFIL, *map(str, COMMAND), "--console"]
    done = subprocess.run(command, input=typed, capture_output=True, timeout=900, check=True)
    assert b"nefil> read gain\n3\nnefil> " in done.stdout
    assert b"x\nerror: " in done.stdout
    assert done.stdout.endswith(b"nefil> read channels\n0\nnefil> \n")


@pytest.mark.slow
def test_a_runner_that_dies_ends_the_run_with_status_3(cli, packages, monkeypatch):
    send = StockWire.send

    def kill_and_send(wire, packet):
        wire._runner._process.kill()
        send(wire, packet)

    monkeypatch.setattr(StockWire, "send", kill_and_send)
    done = cli(*COMMAND)
    assert (done.status, "runner has ended" in done.stderr) == (3, True)


def test_missing_packages_are_named(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("NEFIL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PATH", str(tmp_path))
    done = cli(*COMMAND)
    assert (done.status, "apt install make gcc g++ libevent-dev" in done.stderr) == (3, True)


def test_the_console_takes_no_json(cli):
    assert cli(*COMMAND, "--console", "--json").status == 2
