import re
from pathlib import Path

import pytest

from nefil.chip import find_chip
from nefil.chips.rapidmux32 import spikes

DOCS = Path(__file__).resolve().parents[3] / "docs"


def page(name):
    return (DOCS / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("chip", "name"), [("acspi16",) * 2, ("rapidmux32",) * 2, ("rhd2132", "rhd2000")]
)
def test_a_chips_page_has_its_settings_defaults(chip, name):
    for each in find_chip(chip).settings:
        default = "" if each.default is None else f"{each.written(each.default)} "
        assert f"| `{each.name}` | {default}|" in page(name)


def test_the_spike_functions_are_documented_and_their_example_sorts():
    assert [name for name in spikes.__all__ if f"`{name}`" not in page("rapidmux32")] == []
    exec(re.search(r"```python\n(.*?)```", page("rapidmux32"), re.DOTALL)[1], names := {})
    assert min((names["labels"] == unit).sum() for unit in (0, 1)) > 30
