"""What the small board builds: merged pipeline stages, and a CPU with no multiplier."""

import ctypes
import subprocess
import sys

import numpy as np
import pytest

import nefil
from nefil.building import Sizes, emulator_on, find_board
from nefil.chip import find_chip
from nefil.progress import Progress
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil_firmware.compiler import SOURCES
from nefil_soc.build_spec import BuildSpec
from support.runs import record, sine

BOARD = find_board("tang_nano_20k")


@pytest.mark.slow
@pytest.mark.parametrize("name", BOARD.capacities)
def test_the_small_boards_gateware_gives_the_models_bytes(name, monkeypatch):
    emulator = emulator_on(BOARD, find_chip(name), Sizes())
    assert emulator.compact
    scenario = nefil.Scenario(
        name,
        signals=[sine(700, "300 uV", frequency_step=13), {"kind": "offset", "level": "-1 mV"}],
        channels=12,
        seconds=0.004,
        ideal=emulator.design.noise_switch is not None,
    )
    expected = record(scenario).microvolts
    target = SocTarget(SimWire(open_simulator(BuildSpec(emulator), Progress(shown=False))))
    monkeypatch.setattr("nefil.backend.choose.open_target", lambda *_, **__: target)
    assert expected.std(axis=0).min() > 50
    np.testing.assert_array_equal(record(scenario, "sim").microvolts, expected)


def test_multiplication_and_division_in_software_are_exact(tmp_path):
    library = tmp_path / "arithmetic.so"
    compiler = [sys.executable, "-m", "ziglang", "cc", "-shared", "-nostdlib", "-O1"]
    subprocess.run([*compiler, SOURCES / "arithmetic.c", "-o", library], check=True)
    code = ctypes.CDLL(str(library))

    def call(name, kind, *operands):
        function = code[name]
        function.argtypes, function.restype = [kind, kind], kind
        return function(*operands)

    rng = np.random.default_rng(1)
    drawn = rng.integers(1, 2**32, 40) >> rng.integers(0, 24, 40) | 1
    values = [1, 2, 2**31 - 1, 2**31, 2**32 - 1, *map(int, drawn)]
    for a in [0, *values]:
        for b in values:
            assert call("__mulsi3", ctypes.c_uint32, a, b) == a * b % 2**32
            assert call("__muldi3", ctypes.c_uint64, a << 9, b) == (a << 9) * b % 2**64
            assert call("__udivsi3", ctypes.c_uint32, a, b) == a // b
            assert call("__umodsi3", ctypes.c_uint32, a, b) == a % b
            x, y = (ctypes.c_int32(each).value for each in (a, b))
            quotient = int(x / y)
            assert call("__divsi3", ctypes.c_int32, x, y) == ctypes.c_int32(quotient).value
            assert call("__modsi3", ctypes.c_int32, x, y) == x - quotient * y
