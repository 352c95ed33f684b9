from nefil_firmware import compiler


def test_zig_needs_no_cache_that_it_can_write(tmp_path, monkeypatch):
    (tmp_path / "a.c").write_text("int a;")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "a.c"))
    compiler._zig(["cc", "-target", "riscv32-freestanding", "-c", "a.c", "-o", "a.o"], tmp_path)
    assert (tmp_path / "a.o").read_bytes().startswith(b"\x7fELF")
