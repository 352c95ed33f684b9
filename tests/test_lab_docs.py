"""The pages on SpikeInterface, other formats and sweeps, followed as they are written."""

import re
from pathlib import Path

import pytest

from nefil import lab
from nefil.lab import readers
from nefil.sweep import figures, plan
from nefil.sweep.keys import STAGES
from support.pages import follow
from support.sweeps import work_here

ROOT = Path(__file__).resolve().parents[1]


def page(name):
    return (ROOT / f"docs/{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "name",
    [
        "algorithm-author",
        *(pytest.param(n, marks=pytest.mark.slow) for n in ("spikeinterface", "convert", "sweeps")),
    ],
)
def test_a_pages_commands_pass_and_its_snippets_print_what_it_says(name, cli, capsys, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    work_here(monkeypatch)
    names = {}

    def command(program, *words):
        assert program == "nefil"
        return cli(*words)

    def snippet(code):
        exec(code, names)
        return capsys.readouterr().out

    follow(f"{name}.md", Path.cwd(), command, snippet)


def test_every_key_figure_flag_and_format_is_on_its_page(cli):
    words = [
        *lab.__all__,
        *(key.name for keys in (plan.KEYS, *STAGES.values()) for key in keys),
        *(name for own in figures.FIGURES.values() for name in own),
        *re.findall(r"--[a-z]+", cli("sweep", "--help").stdout.partition("\n\n")[0]),
        *(ending for ending in readers._BY_ENDING if not re.fullmatch(r"\.ns[2-5]", ending)),
    ]
    text = "".join(map(page, ("spikeinterface", "sweeps", "sorting-study")))
    assert [word for word in words if not re.search(rf"`(\w+\.)?{word}\b", text)] == []


def test_the_studys_sweeps_have_the_points_that_its_page_says(cli):
    found = re.findall(r"nefil sweep (\S+) +# (\d+) points", page("sorting-study"))
    assert len(found) == 2
    for file, points in found:
        assert cli("sweep", ROOT / file, "--list", "--json").json["points"] == int(points)
