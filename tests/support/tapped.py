"""A run with taps."""

from nefil.progress import Progress
from nefil.run_folder import RunFolder
from nefil.runner import run_on
from nefil.scenario import program_of
from nefil.targets.base import RunMode
from nefil.targets.choose import open_target


def run_tapped(scenario, path, *taps, on="model"):
    """The model is paced, for the sake of short blocks."""
    quiet = Progress(shown=False)
    target = open_target(on, program_of(scenario), quiet)
    folder = RunFolder(path, scenario, False)
    return run_on(scenario, on, target, folder, RunMode(paced=on == "model"), True, quiet, taps)
