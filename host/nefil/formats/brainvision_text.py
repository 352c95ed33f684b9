"""The INI-like text of BrainVision's header and marker files."""

import math
import re
from pathlib import Path

from nefil.errors import InputError
from nefil.formats.text import read_text

_LIMIT_BYTES = 64 << 20


class BrainVisionText:
    """A file's keys by section. Names match in any case; the free-text comment is skipped."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._sections: dict[str, dict[str, str]] = {}
        section: dict[str, str] = {}
        for line in map(str.strip, read_text(path, _LIMIT_BYTES).split("\n")):
            if title := re.match(r"\[(.*?)\]", line):
                name = " ".join(title[1].lower().split())
                if name == "comment":
                    break
                section = self._sections.setdefault(name, {})
            elif "=" in line and not line.startswith((";", "#")):
                key, value = map(str.strip, line.split("=", 1))
                if section.setdefault(key.lower(), value) != value:
                    raise InputError(f"{path}: {key} is given twice. Keep one of the two lines.")

    def section(self, name: str) -> dict[str, str]:
        return self._sections.get(name.lower(), {})

    def text(self, section: str, key: str, default: str | None = None) -> str:
        value = self.section(section).get(key.lower()) or default
        if value is None:
            raise InputError(f"{self.path}: [{section}] has no {key}, which BrainVision requires.")
        return value

    def choice(self, section: str, key: str, known: list[str], default: str | None = None) -> str:
        value = self.text(section, key, default)
        if value.upper() not in known:
            raise InputError(
                f"{self.path}: {key}={value} cannot be read. "
                f"Export the recording with {key}={' or '.join(known)}."
            )
        return value.upper()

    def count(self, section: str, key: str, default: str | None = None) -> int:
        value = self.text(section, key, default)
        if not re.fullmatch(r"[0-9]{1,18}", value):
            raise InputError(f"{self.path}: {key} must be a whole number, not {value!r}.")
        return int(value)

    def number(self, what: str, value: str) -> float:
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not 0 < abs(number) < math.inf:
            raise InputError(
                f"{self.path}: {what} must be a number other than 0, "
                f"with a point for decimals, not {value!r}."
            )
        return number
