"""Reads a TOML file as people save it, and refuses one that would take long to parse."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from nefil.errors import InputError
from nefil.formats.text import read_text

MAX_FILE_BYTES = 8 << 20
MAX_DEPTH = 32
MAX_VALUES = 1 << 19
_MAX_WORD = 256

# Every closing quote is optional, so that an open string costs one pass and no more.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']++|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)
_ESCAPE = re.compile(r'\\(?:[btnfr"\\]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})')
_STEPS = bytes.maketrans(b"[{]}", b"\x01\x01\xff\xff")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[{]}"))
_LONG_KEY = re.compile(rf"\.(?:[\w\- \t]++\.){{{MAX_DEPTH}}}")
_LONG_WORD = re.compile(rf"(?<!\w)\w{{{_MAX_WORD}}}")


def read_tables(path: Path, most: Mapping[str, int] | None = None) -> dict[str, Any]:
    """The file's contents. ``most`` limits how often a ``[[name]]`` may be repeated."""
    text = read_text(path, MAX_FILE_BYTES)
    if excess := _excess(text, most or {}):
        raise InputError(f"{path}: {excess}")
    try:
        return tomllib.loads(_STRING_OR_COMMENT.sub(_as_path, text) if "\\" in text else text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_hint(text, str(error))}") from None


def _as_path(match: re.Match[str]) -> str:
    """A string with a backslash that starts no escape is a Windows path, in which none does."""
    found = match[0]
    if found.startswith('"') and not found.startswith('"""') and "\\" in _ESCAPE.sub("", found):
        return found.replace("\\", "\\\\")
    return found


def _excess(text: str, most: Mapping[str, int]) -> str | None:
    """The parser takes a second a megabyte, and far more for a long dotted key."""
    bare, strings = _STRING_OR_COMMENT.subn("s", text, count=MAX_VALUES + 1)
    if max(strings, sum(map(bare.count, "=,")), sum(map(bare.count, "[{."))) > MAX_VALUES:
        return f"it has too many values. Give at most {MAX_VALUES:,}."
    steps = np.frombuffer(bare.encode().translate(_STEPS, _NOT_BRACKETS), np.int8)
    depth = np.cumsum(steps, dtype=np.int32).max(initial=0)
    if depth > MAX_DEPTH or _LONG_KEY.search(bare):
        return f"its tables or lists are nested too deeply. Give at most {MAX_DEPTH} levels."
    if _LONG_WORD.search(bare):
        return f"it has a key or number of {_MAX_WORD} characters or more."
    for name, limit in most.items():
        if (count := bare.count(f"[[{name}]]")) > limit:
            return f"{name}: {count:,} are too many. Give at most {limit:,}."
    return None


def _hint(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n", int(place[1]))[int(place[1]) - 1] if place else text.rpartition("\n")[2]
    line = line[:100]
    if re.search(r"=\s*[+-]?\d+,\d", line):
        hint = "A comma in a number is ambiguous: write it unbroken, with a point for decimals."
    elif error.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "Give each key and each [table] once."
    else:
        hint = (
            "Text and quantities need quotes, as in \"200 uV\"; a path with \\ needs 'single' ones."
        )
    if not line.isascii():
        hint += " Spaces and quotes must be plain ones, not a word processor's."
    return f"The line reads {line!r}. {hint}" if line.strip() else hint
