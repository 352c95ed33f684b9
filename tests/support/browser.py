"""Debian's Chromium, and a ``nefil`` that serves it a page."""

import contextlib
import shutil
import signal
import subprocess

from support.cli import NEFIL
from support.debian import needs_debian

# Without these it calls home.
_QUIET = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    needs_debian("chromium", path := shutil.which("chromium"))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        with contextlib.closing(browser):
            yield browser


@contextlib.contextmanager
def viewed(*words):
    """Gives the process and its page's address. Leaving it is a Ctrl-C."""
    process = subprocess.Popen(
        [*NEFIL, *map(str, words)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        # A shell's background job starts with Ctrl-C ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        said = ""
        while not (line := process.stderr.readline()).startswith("View: "):
            assert line, said
            said += line
        yield process, line.split()[1]
    finally:
        process.send_signal(signal.SIGINT)
        try:
            _, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert "Traceback" not in said, said
