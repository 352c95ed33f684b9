"""Plots what a whole run on the model costs, against its channels and its length.

python benchmarks/growth.py [PICTURE]
"""

import contextlib
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scaling import MODEL, cost, run

CHANNELS, SECONDS = (16, 64, 256, 512, 1024, 2048, 4096), (1, 4, 8, 16, 32, 64)


def words(channels, seconds):
    Path("s.toml").write_text(f'chip = "sigma512"\nchannels = {channels}\nseconds = {seconds}\n')
    return "run", "s.toml", *MODEL


def panel(time_axes, memory_axes, sizes, costs, label):
    cpu_s, megabytes = np.transpose(costs)
    slope, fixed = np.polyfit(sizes, cpu_s, 1)
    time_axes.plot(sizes, cpu_s, "o")
    time_axes.plot(sizes, fixed + slope * np.array(sizes), "k", linewidth=0.6)
    time_axes.set(title=f"{fixed:.1f} s, and {slope * 1000:.3g} ms for each", ylim=0)
    memory_axes.plot(sizes, megabytes, "o-")
    memory_axes.set(xlabel=label, ylim=(0, 1.15 * megabytes.max()))
    print(label, *(f"{n}: {s:.1f} s {mb:.0f} MB" for n, (s, mb) in zip(sizes, costs, strict=True)))


def main(picture):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        run(words(16, 0.2))
        by_channels = [cost(words(count, 1)) for count in CHANNELS]
        by_length = [cost(words(64, seconds)) for seconds in SECONDS]
    figure = Figure((8, 4.2), layout="constrained")
    axes = figure.subplots(2, 2, sharex="col")
    panel(*axes[:, 0], CHANNELS, by_channels, "channels, for 1 s")
    panel(*axes[:, 1], SECONDS, by_length, "seconds, of 64 channels")
    axes[0, 0].set_ylabel("CPU time (s)")
    axes[1, 0].set_ylabel("peak memory (MB)")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "growth.png").resolve())
