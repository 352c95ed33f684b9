"""The commands of the docs' pages, as they are written."""

import pytest

from support.cli import run_process
from support.pages import follow


@pytest.mark.parametrize("page", [pytest.param("backend.md", marks=pytest.mark.slow), "faults.md"])
def test_each_command_ends_and_speaks_as_the_page_says(cli, tmp_path, page):
    def command(program, *words):
        return cli(*words) if program == "nefil" else run_process(program, *words)

    assert len(follow(page, tmp_path, command, snippet=None)) > 1
