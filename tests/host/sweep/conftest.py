from pathlib import Path

import pytest

from support.sweeps import skip_plots, work_here


@pytest.fixture
def sweep(cli, monkeypatch):
    """Runs a sweep file's text in this process, into ``out``."""

    def run(text, *words, plots=False):
        Path("s.toml").write_text(text, encoding="utf-8")
        with monkeypatch.context() as patch:
            work_here(patch)
            if not plots:
                skip_plots(patch)
            return cli("sweep", "s.toml", "--out", "out", "--json", *words)

    return run
