import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from nefil_soc import cache
from nefil_soc.cache import cached
from support.cli import run_process


@pytest.fixture
def made(monkeypatch, tmp_path):
    """``made()`` asks an empty cache for one key. It returns the folder and the builds so far."""
    monkeypatch.setenv("NEFIL_CACHE", str(tmp_path / "cache"))
    cache._stand_in.cache_clear()
    builds = []

    def make(folder):
        assert not any(folder.iterdir())
        builds.append(folder)
        (folder / "thing").write_text("whole")

    def ask():
        folder = cached("key", make)
        assert (folder / "thing").read_text() == "whole"
        return folder, len(builds)

    return ask


def test_a_thing_is_made_once_in_the_chosen_folder(made, tmp_path):
    assert made() == made() == (tmp_path / "cache/key", 1)


@pytest.mark.parametrize("name", ["thing", "manifest.json"])
@pytest.mark.parametrize("content", [None, b"", b"[1]", b"{}", b"\xff\xfe\x00"])
def test_a_damaged_entry_is_made_again(made, name, content):
    path = made()[0] / name
    path.unlink()
    if content is not None:
        path.write_bytes(content)
    assert made()[1] == made()[1] == 2


def test_an_entry_that_is_a_file_is_made_again_in_its_place(made, tmp_path):
    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/key").write_text("a file")
    assert made() == made() == (tmp_path / "cache/key", 1)


def test_an_entry_that_cannot_be_locked_is_made_elsewhere(made, tmp_path):
    (tmp_path / "cache/key.lock").mkdir(parents=True)
    assert not made()[0].is_relative_to(tmp_path)


def test_a_build_that_was_killed_halfway_is_made_again(made):
    script = (
        "import os, signal; from nefil_soc.cache import cached\n"
        "def make(folder):\n"
        "    (folder / 'thing').write_text('half')\n"
        "    os.kill(os.getpid(), signal.SIGKILL)\n"
        "cached('key', make)"
    )
    assert run_process(sys.executable, "-c", script).status == -9
    assert made()[1] == 1


def test_those_who_ask_at_once_share_one_build(made):
    together = threading.Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        answers = pool.map(lambda _: (together.wait(), made()[1])[1], range(4))
        assert list(answers) == [1] * 4


def test_a_read_only_cache_is_read_and_what_it_lacks_is_made_elsewhere(made, monkeypatch, tmp_path):
    def refuse(**_):
        raise PermissionError

    kept, _ = made()
    # Permissions would not stop root, as which CI runs.
    monkeypatch.setattr(cache.tempfile, "TemporaryFile", refuse)
    assert made() == (kept, 1)
    (kept / "thing").unlink()
    elsewhere, builds = made()
    assert (builds, elsewhere.is_relative_to(tmp_path)) == (2, False)


def test_a_cache_that_cannot_be_made_is_no_error(made, tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert not made()[0].is_relative_to(tmp_path)
