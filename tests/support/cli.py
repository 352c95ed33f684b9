"""The command line in a process of its own. The ``cli`` fixture is quicker, where it will do."""

import json
import os
import subprocess
import sys
from typing import NamedTuple

NEFIL = (sys.executable, "-m", "nefil")


class Finished(NamedTuple):
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


def run_process(*command, cwd=None, env=None, timeout_s=900):
    """``env`` is laid over this process's environment."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=os.environ | {name: str(value) for name, value in (env or {}).items()},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=timeout_s,
        check=False,
    )
    return Finished(done.returncode, done.stdout, done.stderr)


def run_nefil(*words, **options):
    return run_process(*NEFIL, *words, **options)
