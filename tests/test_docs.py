import re
import runpy
from dataclasses import fields
from pathlib import Path

import pytest

import nefil
from nefil.chip import find_chip
from nefil.scenario import KEYS

DOCS = Path(__file__).resolve().parents[1] / "docs"


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def first_example(name, language):
    return re.search(rf"```{language}\n(.*?)```", page(name), re.DOTALL)[1]


def test_the_generated_pages_are_current():
    for name, text in runpy.run_path(str(DOCS / "generate.py"))["pages"]().items():
        assert page(name) == text, f"docs/{name} is out of date: run `make docs`"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("python.md", nefil.__all__),
        ("scenarios.md", [key.name for key in KEYS]),
        ("cli.md", [field.name for field in fields(nefil.Result)]),
    ],
)
def test_every_public_name_is_on_its_page(name, words):
    assert [word for word in words if not re.search(rf"`{word}\b", page(name))] == []


def test_every_flag_of_run_is_on_its_page(cli):
    flags = set(re.findall(r"--[a-z-]*[a-z]", cli("run", "--help").stdout.partition("\n\n")[0]))
    assert "--target" in flags
    assert {flag for flag in flags if flag not in page("cli.md")} == set()


def test_the_chips_page_has_its_settings_defaults():
    for each in find_chip("sigma512").settings:
        assert f"| `{each.name}` | {each.written(each.default)} |" in page("sigma512.md")


def test_the_example_scenario_passes(tmp_path):
    (tmp_path / "tone.toml").write_text(first_example("scenarios.md", "toml"), encoding="utf-8")
    assert nefil.run(tmp_path / "tone.toml", "model", tmp_path / "run").passed


def test_the_python_example_runs(capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    exec(first_example("python.md", "python"), {})
    printed = capsys.readouterr().out.splitlines()
    assert (printed[0], printed[-1]) == ("(3000, 12)", "True runs/tone/report.html")


def test_every_test_that_the_failures_page_names_exists():
    sources = "".join(path.read_text("utf-8") for path in DOCS.parent.glob("tests/**/test_*.py"))
    named = set(re.findall(r"`(test_\w+)`", page("failures.md")))
    assert len(named) > 20
    assert {name for name in named if f"def {name}(" not in sources} == set()
