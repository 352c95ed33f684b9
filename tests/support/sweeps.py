"""Sweeps without the cost of starting workers or drawing plots."""

import csv
from pathlib import Path

from nefil.sweep import plots, runner
from nefil.sweep.point import evaluate

TONE = """
[scenario]
chip = "sigma512"
channels = 2
seconds = 0.03

[[scenario.signal]]
kind = "sine"
frequency = "1 kHz"
amplitude = "200 uV"
"""


def work_here(monkeypatch):
    def run_here(keys, task_of, jobs, say):
        return ((key, evaluate(task_of(key))) for key in keys)

    monkeypatch.setattr(runner, "run_locally", run_here)


def skip_plots(monkeypatch):
    monkeypatch.setattr(plots, "plots_of", lambda sweep, rows: [])


def table_of(folder):
    with Path(folder, "table.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
