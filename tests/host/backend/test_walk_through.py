"""The commands of the docs' pages, as they are written."""

import re
import shlex
from pathlib import Path

import pytest

from support.cli import run_process

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.parametrize("page", [pytest.param("backend.md", marks=pytest.mark.slow), "faults.md"])
def test_each_command_ends_and_speaks_as_the_page_says(cli, tmp_path, page):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.M | re.S)
    said = []
    for language, text in blocks:
        for line in text.splitlines():
            if language == "sh":
                program, *words = shlex.split(line, comments=True)
                done = cli(*words) if program == "nefil" else run_process("sh", "-c", line)
                assert done.status == int(line.endswith("# exit 1")), (line, done)
                said.append(done.stdout)
            elif not language:
                assert line in said[-1]
    assert len(said) > 1
