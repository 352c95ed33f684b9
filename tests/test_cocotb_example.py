import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.debian import needs_debian

EXAMPLE = Path(__file__).resolve().parents[1] / "examples/cocotb/rhd2164_bench.py"


@pytest.mark.slow
def test_cocotb_reads_the_models_samples_from_the_exported_rhd2164(tmp_path):
    needs_debian("iverilog", shutil.which("iverilog"))
    done = subprocess.run([sys.executable, EXAMPLE, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "TESTS=1 PASS=1" in done.stdout
