"""CPU time and peak memory of a job at its usual size, and at five and ten times that.

python benchmarks/scaling.py [JOB ...]

Each run is a fork of a process that has done the job once, so imports and builds do not count.
"""

import contextlib
import io
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

from nefil.cli.main import main

RATE_HZ = 30_000
MODEL = ("--target", "model")


def noise(seconds, channels):
    chance = np.random.default_rng(1)
    for _ in range(round(10 * seconds)):
        yield chance.integers(-200, 200, (RATE_HZ // 10, channels), np.int16)


def length(times):
    return "run", "sigma512", *MODEL, "--channels", 64, "--seconds", 2 * times


def sim(times):
    Path("s.toml").write_text('chip = "sigma512"\nchannels = 12\n')
    return "run", "s.toml", "--seconds", 0.2 * times


def raw(times):
    with Path("in.dat").open("wb") as file:
        file.writelines(noise(2 * times, 64))
    shape = ("--input-rate", RATE_HZ, "--input-channels", 64)
    return "run", "sigma512", *MODEL, "--input", "in.dat", *shape


def table(times):
    with Path("in.csv").open("w") as file:
        for block in noise(2 * times, 8):
            np.savetxt(file, block, "%d", ";")
    return "run", "sigma512", *MODEL, "--input", "in.csv", "--input-rate", RATE_HZ


def changes(times):
    text = f'chip = "sigma512"\nchannels = 16\nseconds = {times}\n'
    text += '[[signal]]\nkind = "sine"\nfrequency = 100\namplitude = 1e-4\n'
    for number in range(round(100 * times)):
        text += f'[[change]]\nat = {number / 100}\nedit.0.amplitude = "{number + 1} uV"\n'
    Path("s.toml").write_text(text)
    return "run", "s.toml", *MODEL


def run(words):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        return main([str(word) for word in (*words, "--out", "run", "--force")])


def cost(words):
    """CPU seconds, and peak megabytes."""
    if not (child := os.fork()):
        os._exit(run(words))
    _, status, usage = os.wait4(child, 0)
    if status:
        sys.exit(f"nefil {' '.join(map(str, words))} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (length, raw, table, changes, sim)}
    for name in sys.argv[1:] or jobs:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            run(jobs[name](0.1))
            costs = (
                "{}×: {:5.1f} s {:4.0f} MB".format(n, *cost(jobs[name](n))) for n in (1, 5, 10)
            )
            print(f"{name:8}", *costs, sep="   ", flush=True)
