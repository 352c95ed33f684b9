"""A run in another format."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

from nefil.errors import InputError
from nefil.lab.extras import need
from nefil.lab.stored_run import StoredRun

_LIBRARIES = {"nwb": "pynwb", "edf": "pyedflib"}
"""Each format is also the name of its module here, and of its extra."""


def convert(folder: Path, out: Path, force: bool = False) -> dict[str, Any]:
    """Writes ``out``, whole or not at all. Returns what ``--json`` prints."""
    form = out.suffix.lower().removeprefix(".")
    if form not in _LIBRARIES:
        raise InputError(f"{out}: its ending chooses the format. Give a name in .nwb or .edf.")
    if out.is_dir():
        raise InputError(f"{out} is a folder. Give a file's name.")
    if os.path.lexists(out) and not force:
        raise InputError(f"{out} exists. Give --force to replace it, or another name.")
    run = StoredRun(folder)
    need(form, f"writing {form.upper()}", _LIBRARIES[form])
    out.parent.mkdir(parents=True, exist_ok=True)
    draft = out.with_name(f".{out.stem[:100]}.{os.getpid()}.{form}")
    try:
        notes = import_module(f"{__name__}.{form}").write(run, draft)
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)
    return {
        "file": str(out),
        "format": form,
        "chip": run.chip,
        "channels": len(run.channels),
        "rate_hz": run.rate_hz,
        "samples": run.samples,
        "complete": run.complete,
        "warnings": run.cautions() + notes,
    }
