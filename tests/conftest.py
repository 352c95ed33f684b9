"""Keeps the tests' builds out of the user's cache. Shared helpers are in ``support``."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("support")

if not os.environ.get("NEFIL_CACHE"):
    os.environ["NEFIL_CACHE"] = str(Path(__file__).resolve().parents[1] / ".test-cache")


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs ``nefil`` in this process, in an empty folder: ``cli("run", "sigma512").status``."""
    from nefil.cli.main import main
    from support.cli import Finished

    monkeypatch.chdir(tmp_path)

    def run(*words):
        capsys.readouterr()
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Finished(status, *capsys.readouterr())

    return run
