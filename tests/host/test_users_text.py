"""A name that would be code in a page, a spreadsheet, Verilog or a shell stays a name."""

import csv
import html
import shlex
from pathlib import Path

import pytest
import tomli_w
from pynwb import NWBHDF5IO

import nefil
from nefil.truth.table import Table

NAME = "=1+1 <img src=x onerror=a()> \"é\" 'b' $(c) `d {{ 7*7 }} $\\e$\t"
FILE = NAME.replace("\\", "") + "\nendmodule.csv"


@pytest.fixture
def replayed(tmp_path):
    """The flags that replay a table of that name."""
    (tmp_path / FILE).write_text("a (uV),<b>d</b>\n" + "1.5,0\n-2.5,1\n" * 10, encoding="utf-8")
    return "sigma512", "--input", FILE, "--input-rate", 1000, "--out", NAME


def page_of(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert ("<img src=x" in page, "<b>" in page) == (False, False)
    return html.unescape(page)


def test_in_a_runs_report_its_scenario_and_nwb(cli, replayed, tmp_path):
    assert cli("run", *replayed, "--target", "model").status == 0
    scenario = nefil.Scenario.load(tmp_path / NAME / "scenario.toml")
    assert Path(scenario.signals[0]["file"]).name == FILE
    assert FILE in page_of(tmp_path / NAME)
    assert cli("convert", NAME, f"{NAME}.nwb").status == 0
    with NWBHDF5IO(tmp_path / f"{NAME}.nwb") as file:
        assert file.read().source_script == scenario.to_toml()


def test_in_a_table(tmp_path):
    Table(tmp_path / "t.csv", "a b").add([(NAME, "@a"), ("-1+1", " =a"), ("-5 mV", -0.5)])
    with (tmp_path / "t.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))
    assert rows[1:] == [[f"'{NAME}", "'@a"], ["'-1+1", "' =a"], ["-5 mV", "-0.5"]]


def test_in_a_sweeps_table_and_page(cli, tmp_path):
    sweep = {
        "title": NAME,
        "measure": "noise",
        "scenario": {"chip": "sigma512", "channels": 1, "seconds": 0.1},
        "case": [{"name": NAME}, {"name": "@b", "gain": NAME}],
    }
    (tmp_path / "s.toml").write_text(tomli_w.dumps(sweep), encoding="utf-8")
    result = cli("sweep", "s.toml", "--out", "out", "--jobs", 1, "--json").json
    assert [bool(row["error"]) for row in result["rows"]] == [False, True]
    with Path(result["table"]).open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["case"] for row in rows] == [f"'{NAME}", "'@b"]
    assert not [cell for row in rows for cell in row.values() if cell.startswith(("=", "@"))]
    assert NAME in page_of(tmp_path / "out")


def test_in_exported_verilog_and_the_command_that_is_suggested(cli, replayed, tmp_path):
    done = cli("export", *replayed, "--no-vectors")
    command = shlex.split(done.stdout.partition("in the loop: ")[2])
    assert command[:4] == ["nefil", "run", f"{NAME}/scenario.toml", "--backend"]
    assert Path(command[4]).is_file()
    for path in (tmp_path / NAME).glob("*.v"):
        assert "onerror" not in path.read_text(encoding="utf-8")
