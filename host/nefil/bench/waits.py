"""How long commands take, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nefil.bench.work import NotRunError, Trial

_BUILD = """
import sys
from nefil.overrides import scenario_from
from nefil.progress import Progress
from nefil.scenario import program_of
from nefil.targets.choose import open_target
open_target("sim", program_of(scenario_from(sys.argv[1])), Progress(False)).close()
"""


def _seconds(words: list[str], cold: bool = False) -> float:
    with tempfile.TemporaryDirectory(prefix="nefil-bench-") as folder:
        environment = os.environ | ({"NEFIL_CACHE": folder} if cold else {})
        began_s = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *words], cwd=folder, env=environment, capture_output=True, check=False
        )
        took_s = time.perf_counter() - began_s
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip().splitlines()
        raise NotRunError(said[-1] if said else f"it ended with status {done.returncode}")
    return took_s


@contextmanager
def warm(*arguments: str) -> Iterator[Trial]:
    words = ["-m", "nefil", *arguments]
    _seconds(words)
    yield lambda: _seconds(words)


@contextmanager
def cold_build(chip: str) -> Iterator[Trial]:
    """Of the SoC for a chip's demo, in an empty cache."""
    took_s = _seconds(["-c", _BUILD, chip], cold=True)
    yield lambda: took_s
