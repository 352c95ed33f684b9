"""The modulator and CIC alone, beside other simulators of them."""

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from nefil.bench.work import NotRunError, Trial, Work, per_second
from nefil.chips.sigma512.converter import STATE_ROWS, convert
from nefil.errors import CheckError
from nefil_gateware.chips.sigma512 import spec

_CHANNELS, _TICKS, _BLOCKS = 128, 1024, 400
_FULL_SCALE = 1 << spec.MODULATOR_INPUT_BITS - 1
_MEGA_STEPS = _CHANNELS * _TICKS * spec.STEPS_PER_TICK / 1e6
_SIZES = {
    "CHANNELS": _CHANNELS,
    "STEPS": spec.STEPS_PER_TICK,
    "TICKS": spec.DESIGN.ticks_per_frame,
    "FULL_SCALE": _FULL_SCALE,
    "FIRST_BITS": spec.INTEGRATOR_LIMIT_BITS[0],
    "SECOND_BITS": spec.INTEGRATOR_LIMIT_BITS[1],
    "WORD_BITS": spec.WORD_BITS,
    "DROPPED": spec.CIC_BITS - spec.WORD_BITS,
}


def _levels() -> np.ndarray:
    turns = np.outer(np.arange(_TICKS), np.linspace(0.001, 0.05, _CHANNELS))
    return (_FULL_SCALE / 2 * np.sin(2 * np.pi * turns)).astype(np.int32)


def _words(levels: np.ndarray) -> np.ndarray:
    words = np.empty((_TICKS // spec.DESIGN.ticks_per_frame, _CHANNELS), np.int16)
    convert(levels, np.zeros((STATE_ROWS, _CHANNELS), np.int32), words, spec.CIC_BITS)
    return words


@contextmanager
def _own(blocks: int) -> Iterator[Trial]:
    levels = _levels()
    yield per_second(blocks * _MEGA_STEPS, lambda: [_words(levels).size for _ in range(blocks)])


@contextmanager
def _plain_c(blocks: int) -> Iterator[Trial]:
    if not (compiler := shutil.which("cc")):
        raise NotRunError("there is no C compiler, cc, on PATH")
    with tempfile.TemporaryDirectory(prefix="nefil-bench-") as folder:
        source, library = Path(__file__).with_name("plain_loop.c"), Path(folder) / "loop.so"
        flags = ["-O3", "-march=native", "-shared", "-fPIC"]
        flags += [f"-D{name}={value}" for name, value in _SIZES.items()]
        if subprocess.run([compiler, *flags, source, "-o", library], check=False).returncode:
            raise NotRunError("cc could not compile the loop")
        levels = _levels()
        words = np.zeros_like(wanted := _words(levels))
        job = partial(ctypes.CDLL(str(library)).convert, levels.ctypes, words.ctypes, _TICKS)
        trial = per_second(blocks * _MEGA_STEPS, lambda: [job() for _ in range(blocks)])
        if not np.array_equal(words, wanted):
            raise CheckError("the plain C loop and the model give different words.")
        yield trial


@contextmanager
def _pydsm() -> Iterator[Trial]:
    """The same second-order loop, on a sixteenth of a block. It has no CIC to pay for."""
    if not find_spec("pydsm"):
        raise NotRunError('pydsm is missing: pip install "nefil[bench]"')
    from pydsm.delsig import simulateDSM

    inputs = np.repeat(_levels()[:, ::16].T / _FULL_SCALE, spec.STEPS_PER_TICK, axis=1)
    loop = (np.ones(2), np.zeros(2), 1)
    yield per_second(inputs.size / 1e6, lambda: [simulateDSM(row, loop) for row in inputs])


def works(length: float) -> list[Work]:
    blocks = round(_BLOCKS * length)
    row = ("Modulator and CIC alone, one core", "M steps/s", partial(_own, blocks))
    return [
        Work("modulator-pypi", *row, "pydsm", _pydsm, target=10),
        Work("modulator-c", *row, "a plain C loop", partial(_plain_c, blocks), target=1),
    ]
