"""Finds the real recordings, which are kept beside the repository and not in it."""

from pathlib import Path

import pytest

_ROOT = Path(__file__).resolve().parents[2] / "shared" / "data"


def shared_file(relative: str) -> Path:
    """The path of a real recording. The calling test is skipped if it is absent."""
    path = _ROOT / relative
    if not path.exists():
        pytest.skip(f"the real recordings are absent: there is no {path}")
    return path
