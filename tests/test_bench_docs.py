"""The pages of the packages that measure and calculate."""

import re
from pathlib import Path

import pytest

from nefil import calc, measure, reproduce


def page(package):
    name = package.__name__.rpartition(".")[2]
    return (Path(__file__).parents[1] / f"docs/{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("package", [calc, measure, reproduce])
def test_every_public_name_is_on_its_page(package):
    assert [n for n in package.__all__ if not re.search(rf"`@?{n}\b", page(package))] == []


def test_the_measuring_example_prints_what_it_says(capsys):
    example = re.search(r"```python\n(.*?)```", page(measure), re.DOTALL)[1]
    exec(example, {})
    assert capsys.readouterr().out == example.rpartition("# ")[2]


def test_every_flag_and_key_of_reproduce_is_on_its_page(cli):
    usage = cli("reproduce", "--help").stdout.partition("\n\n")[0]
    keys = [
        *reproduce.Table("model", 1, {}).to_dict(),
        *reproduce.not_emulated("", reason="").to_dict(),
    ]
    words = [*re.findall(r"--[a-z]+", usage), *keys]
    assert "--quick" in words
    assert [word for word in words if f"`{word}" not in page(reproduce)] == []
