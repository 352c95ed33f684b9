import runpy
import sys
import types

import pytest
from numba.core import caching, config

SOURCE = "from nefil.model.kernel import kernel\n@kernel\ndef add(x):\n    return x + 0x12345678\n"
CONSTANT = (0x12345678).to_bytes(4, "little")


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """Whether a new process would have to compile the kernel. Its result must be right."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    monkeypatch.setitem(sys.modules, "adder", types.ModuleType("adder"))
    (tmp_path / "adder.py").write_text(SOURCE)

    def ask():
        add = runpy.run_path(str(tmp_path / "adder.py"), run_name="adder")["add"]
        assert add(1) == 0x12345679
        return not add.stats.cache_hits

    return ask


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data.replace(CONSTANT, bytes(4))),
    ],
)
def test_a_damaged_kernel_is_compiled_again_once(compiles, tmp_path, suffix, damage):
    assert [compiles(), compiles()] == [True, False]
    [path] = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize(
    ("owner", "step"),
    [(caching._CacheLocator, "ensure_cache_path"), (caching.IndexDataCacheFile, "_open_for_write")],
)
def test_a_read_only_or_full_disk_only_costs_time(compiles, monkeypatch, owner, step):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(owner, step, refuse)
    assert [compiles(), compiles()] == [True, True]
