import re
import shlex
from pathlib import Path

import pytest

from nefil import calc
from nefil.calc.equation import EQUATIONS
from nefil.calc.inputs import INPUTS

PAGE = (Path(__file__).parents[3] / "docs/calc.md").read_text(encoding="utf-8")


def test_json_gives_every_input_and_the_result_in_base_units(cli):
    done = cli("calc", "settling-time", "--bandwidth", "7.5 MHz", "--json")
    assert done.json["rows"] == [
        {
            "inputs": {"bandwidth_hz": 7.5e6, "error": 0.001},
            "results": {"settling_time_s": calc.settling_time_s(7.5e6)},
        }
    ]


def test_the_pages_examples_print_what_it_shows(cli):
    examples = re.findall(r"^\$ nefil (.*)\n((?:[^$`].*\n)*)", PAGE, re.MULTILINE)
    assert len(examples) > 1
    for command, shown in examples:
        assert cli(*shlex.split(command)).stdout == shown


def test_every_equation_is_listed_explained_and_documented(cli):
    listed = cli("calc", "--json").json["equations"]
    assert sorted(each["function"] for each in listed) == calc.__all__
    for each in listed:
        assert each["summary"] in cli("calc", each["name"], "--help").stdout
        row = re.search(rf"^\| `{each['name']}` \| `{each['function']}` \|.*", PAGE, re.MULTILINE)
        assert row, each["name"]
    assert {one.name for each in EQUATIONS.values() for one in each.inputs} == set(INPUTS)


def test_a_switch_takes_no_value(cli):
    words = ("calc", "capacitor-area", "--gain", 99, "--feedback", "10fF", "--load", "1pF")
    assert "1000 um2" in cli(*words).stdout
    assert "1500 um2" in cli(*words, "--differential").stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("neff", "Did you mean 'nef'"),
        ("pef --nef 3", "required: --supply"),
        ("pef --nef 3 --supply 1uA", "--supply: '1uA' is a current"),
        ("pef --nef 3,06 --supply 1", "--nef: '3,06' is ambiguous"),
        ("pef --nef -3 --supply 1", "more than 0"),
        ("pef --nef 3 --supply 1 --gain 2", "unrecognized"),
        ("pef --nef " + "1 " * 101 + "--supply " + "1 " * 100, "10,100 rows"),
    ],
)
def test_bad_input_is_named(cli, words, message):
    done = cli("calc", *words.split(), "--json")
    assert done.status == 2 and message in done.json["error"]
