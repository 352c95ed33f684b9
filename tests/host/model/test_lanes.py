import os
import platform
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from nefil.model.lanes import LANES, load, scaled, store


@numba.njit
def scale(a, b, shift, out):
    for row in range(len(out)):
        store(out, row, 0, scaled(load(a, row, 0), load(b, row, 0), shift))


@pytest.mark.parametrize("shift", [0, 12, 31, 32])
def test_a_scaled_product_keeps_all_64_bits(shift):
    a, b = np.random.default_rng(1).integers(-(2**31), 2**31, (2, 50, LANES), np.int32)
    a[:4], b[:4:2], b[1:4:2] = [[-(2**31)]] * 2 + [[2**31 - 1]] * 2, -(2**31), 2**31 - 1
    out = np.empty_like(a)
    scale(a, b, shift, out)
    np.testing.assert_array_equal(out, (a.astype(np.int64) * b >> shift).astype(np.int32))


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="this is no x86")
def test_a_processor_without_avx_gives_the_same_bytes(tmp_path):
    plain = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    released = Path(__file__).with_name("test_released_bytes.py")
    command = [sys.executable, "-m", "pytest", "-q", released, "-k", "sigma512"]
    done = subprocess.run(command, env=os.environ | plain, capture_output=True, text=True)
    assert "1 passed" in done.stdout, done.stdout
