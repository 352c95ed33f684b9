"""The errors that a user is meant to read. Each carries the command line's exit status."""

from collections.abc import Iterable
from difflib import get_close_matches

_END_CHARS = 2000


class NefilError(Exception):
    """Base of every error that nefil raises on purpose."""

    exit_status = 3


class CheckError(NefilError):
    """The samples are not what they should be."""

    exit_status = 1


class InputError(NefilError, ValueError):
    """A scenario, flag or file is wrong. The message says where, and what would be right."""

    exit_status = 2

    def __str__(self) -> str:
        """A message quotes what was given, which may be of any length."""
        text = super().__str__()
        return text if len(text) <= 2 * _END_CHARS else f"{text[:_END_CHARS]}…{text[-_END_CHARS:]}"


class DeviceError(NefilError):
    """A tool, a link or the disk failed."""

    exit_status = 3


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Words for a name that is not among the known ones, with the nearest match."""
    names = list(known)
    near = get_close_matches(str(name)[:100].lower(), names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return f"unknown {what} {name!r}.{hint} Known: {', '.join(names)}."


class StalledError(DeviceError):
    """The device answers, but its chip gets nowhere, as when an outside master does not scan."""
