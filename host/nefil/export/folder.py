"""The folder that an export leaves."""

import contextlib
import hashlib
import json
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any

from nefil.reproduce.folder import judge_output

MANIFEST = "export.json"


def judge_folder(path: Path, force: bool) -> None:
    judge_output(path, force, "export", "exported files", MANIFEST, {"chip", "files"})


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _clear(path: Path, coming: Mapping[str, str]) -> list[str]:
    """An exported file is a starting point, so one that was edited since is only put aside."""
    old: dict[str, Any] = {}
    with contextlib.suppress(OSError, ValueError, TypeError):
        old = dict(json.loads((path / MANIFEST).read_bytes())["files"])
    kept = []
    for file in sorted(each for each in path.iterdir() if each.name in old | dict(coming)):
        if file.is_file() and _digest(file.read_bytes()) == old.get(file.name):
            file.unlink()
            continue
        names = (file.with_name(f"{file.name}.edited{n or ''}") for n in count())
        kept.append(file.rename(next(name for name in names if not name.exists())).name)
    return kept


def write_folder(path: Path, texts: Mapping[str, str], facts: Mapping[str, Any]) -> dict[str, Any]:
    """Returns what the manifest holds."""
    path.mkdir(parents=True, exist_ok=True)
    contents = {name: text.encode() for name, text in sorted(texts.items())}
    manifest = {**facts, "put_aside": _clear(path, texts)}
    manifest["files"] = {name: _digest(content) for name, content in contents.items()}
    (path / MANIFEST).write_text(json.dumps(manifest, indent=2) + "\n", encoding="utf-8")
    for name, content in contents.items():
        (path / name).write_bytes(content)
    return manifest
