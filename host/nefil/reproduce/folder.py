"""The folder that a reproduction leaves: its figures as JSON, and one page."""

import json
import re
from collections.abc import Set
from importlib.resources import files
from pathlib import Path
from typing import Any

from nefil.errors import InputError
from nefil.formats.appending import replace_text
from nefil.reproduce.table import Table
from nefil.run_folder import REPORT, RESULT, writable_base


def judge_folder(path: Path, force: bool) -> None:
    """Raises now what would otherwise come after minutes of measuring. It touches nothing."""
    judge_output(path, force, "reproduce", "figures", RESULT, {"figures", "experiments"})


def judge_output(path: Path, force: bool, verb: str, what: str, mark: str, keys: Set[str]) -> None:
    """A folder is ``verb``'s own if its JSON file ``mark`` has these ``keys``."""
    writable_base(path)
    if not path.is_dir() or not any(path.iterdir()):
        return
    try:
        is_ours = keys <= json.loads((path / mark).read_bytes()).keys()
    except (OSError, ValueError, AttributeError):
        is_ours = False
    if not is_ours:
        raise InputError(
            f"{path} holds files that `nefil {verb}` did not write, and is never overwritten. "
            "Give --out a new or empty folder."
        )
    if not force:
        raise InputError(f"{path} holds {what}. Give --force to replace them, or another --out.")


def page(table: Table) -> str:
    import jinja2  # Slow to import.

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    run_report = files("nefil.report").joinpath("report.html.j2").read_text(encoding="utf-8")
    template = files(__package__).joinpath("page.html.j2").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        table=table,
        version=table.to_dict()["version"],
        report_style="".join(re.findall(r"<style>(.*?)</style>", run_report, re.DOTALL)),
    )


def write_folder(path: Path, table: Table) -> dict[str, Any]:
    """Returns what result.json holds."""
    result = table.to_dict() | {"report": str(path / REPORT)}
    path.mkdir(parents=True, exist_ok=True)
    for name, text in ((RESULT, json.dumps(result, indent=2) + "\n"), (REPORT, page(table))):
        replace_text(path / name, text)
    return result
