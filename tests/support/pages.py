"""Follows a page of the manual as a reader would."""

import re
import shlex
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def follow(page, folder, command, snippet):
    """``command(program, *words)`` returns a ``Finished``, and ``snippet(code)`` what it printed.

    A block that starts with a file's name is saved. A command may end in ``# exit 1``, and a
    ``print`` in what it prints. A block with no language is part of the last command's output. A
    ``console`` block needs a board. Returns what each command printed.
    """
    (folder / "examples").symlink_to(ROOT / "examples")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    said = []
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.M | re.S):
        if file := re.match(r"# (\w+\.\w+)\n", block):
            (folder / file[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            assert snippet(block).splitlines() == re.findall(r"^print.*  # (.*)", block, re.M)
        elif language == "sh":
            for line in block.splitlines():
                done = command(*shlex.split(line, comments=True))
                assert done.status == int(line.endswith("# exit 1")), (line, done)
                said.append(done.stdout)
        elif not language:
            assert [line for line in block.splitlines() if line not in said[-1]] == [], said[-1]
    assert said
    for path in re.findall(r"`(runs/\S+)`", text):
        assert (folder / path).exists()
    return said
