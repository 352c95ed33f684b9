import sys
from importlib.metadata import version

import pytest

from support.cli import run_process


def test_help_imports_nothing_heavy():
    done = run_process(sys.executable, "-X", "importtime", "-m", "nefil", "--help")
    assert done.status == 0
    assert "Exit status" in done.stdout
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numpy", "numba", "migen", "litex", "matplotlib", "scipy"}


def test_the_version_is_the_distributions(cli):
    assert cli("--version").stdout == f"nefil {version('nefil')}\n"


def test_chips_lists_the_chips_and_one_chips_settings(cli):
    assert "sigma512" in cli("chips").stdout
    assert "sigma512" in [chip["name"] for chip in cli("chips", "--json").json["chips"]]
    assert "5, 10, 20, 50, 100 or 200" in cli("chips", "sigma512").stdout
    settings = {each["name"]: each for each in cli("chips", "sigma512", "--json").json["settings"]}
    assert (settings["gain"]["default"], settings["flicker_corner"]["unit"]) == (50, "Hz")


def test_doctor_passes_here_and_names_a_compiler_that_does_not_start(cli, monkeypatch):
    assert cli("doctor", "--json").json["passed"]
    monkeypatch.setenv("CXX", "./no-compiler")
    done = cli("doctor")
    assert done.status == 3
    [line] = [line for line in done.stdout.splitlines() if "MISSING" in line]
    assert "CXX" in line


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("dance", "invalid choice"),
        ("chips sigma", "sigma512"),
        ("run", "required"),
        ("run sigma521", "Did you mean 'sigma512'"),
        ("run absent.toml", "absent.toml: no such file"),
        ("run .", "folder"),
        ("run sigma512 --chanels 4", "--chanels"),
        ("run sigma512 --channels many", "--channels"),
        ("run sigma512 --channels 0", "--channels"),
        ("run sigma512 --seconds 0", "seconds"),
        ("run sigma512 --seconds 1V", "--seconds"),
        ("run sigma512 --stages 3", "2, 4, 8"),
        ("run sigma512 --target simm", "Did you mean 'sim'"),
        ("run sigma512 --set gain", "KEY=VALUE"),
        ("run sigma512 --set gain=7", "100 or 200"),
        ("run sigma512 --set signal.9.phase=1", "no number 9"),
        ("run sigma512 --set channels.a.b=1", "no such key"),
        ("run sigma512 --input absent.rhd", "absent.rhd"),
        ("run sigma512 --input-rate 1000", "need --input"),
    ],
)
def test_a_bad_command_exits_2_with_one_json_error_and_leaves_nothing(cli, tmp_path, words, said):
    done = cli(*words.split(), "--json")
    assert done.status == 2
    assert list(done.json) == ["error"]
    assert said in done.json["error"]
    assert said in done.stderr
    assert not any(tmp_path.iterdir())
