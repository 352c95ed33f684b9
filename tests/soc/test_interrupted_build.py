import os
import signal
import threading
import time

import pytest

from nefil_soc.sim.verilate import verilate

COMPILER = '#!/bin/sh\ntouch "$MARKS/started-$$"\nsleep 15\ntouch "$MARKS/finished"\n'


def test_ctrl_c_stops_the_compilers_and_leaves_no_entry_that_passes_for_whole(
    tmp_path, monkeypatch
):
    def interrupt():
        while len(list(tmp_path.glob("started-*"))) < 3:
            time.sleep(0.02)
        os.kill(os.getpid(), signal.SIGINT)

    compiler, top, harness = (tmp_path / name for name in ("cxx", "top.v", "harness.cpp"))
    compiler.write_text(COMPILER)
    compiler.chmod(0o755)
    top.write_text("module top(input a, output b); assign b = a; endmodule\n")
    harness.touch()
    for name, value in {"CXX": compiler, "MARKS": tmp_path, "NEFIL_CACHE": tmp_path}.items():
        monkeypatch.setenv(name, str(value))
    threading.Thread(target=interrupt, daemon=True).start()
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            verilate(tmp_path, top, [], harness)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert not [*tmp_path.glob("finished"), *tmp_path.rglob("manifest.json")]
