"""Whole runs, on the model and in simulation."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from nefil.bench.work import Trial
from nefil.errors import CheckError
from nefil.progress import Progress
from nefil.result import Result
from nefil.run_folder import RunFolder
from nefil.runner import run, run_on
from nefil.scenario import Scenario, program_of
from nefil.targets.base import RunMode
from nefil.targets.fit import simulated_for
from nefil.targets.sim import SimWire, open_simulator
from nefil.targets.soc import SocTarget
from nefil.targets.stock import StockWire, open_runner
from nefil_soc.build_spec import BuildSpec

_QUIET = Progress(shown=False)


def _factor(job: Callable[[Path], Result]) -> float:
    with tempfile.TemporaryDirectory(prefix="nefil-bench-") as folder:
        result = job(Path(folder) / "run")
    if failed := [check for check in result.checks if not check.passed]:
        raise CheckError(f"a timed run failed its check {failed[0].name!r}: {failed[0].detail}")
    return result.realtime_factor


@contextmanager
def on_target(scenario: Scenario, target: str) -> Iterator[Trial]:
    """Checked, and written to disk."""
    _factor(lambda out: run(scenario.replace(seconds=0.01), target, out))
    yield lambda: _factor(lambda out: run(scenario, target, out))


@contextmanager
def on_boards_gateware(scenario: Scenario, stock: bool) -> Iterator[Trial]:
    """The SoC with a board's pipelines, under LiteX's runner or under nefil's harness."""
    spec = BuildSpec(simulated_for(program_of(scenario)))

    def opened() -> SocTarget:
        if stock:
            return SocTarget(StockWire(open_runner(spec, _QUIET)))
        return SocTarget(SimWire(open_simulator(spec, _QUIET)))

    def job(out: Path) -> Result:
        folder = RunFolder(out, scenario, False)
        return run_on(scenario, "sim", opened(), folder, RunMode(), True, _QUIET)

    with closing(opened()):
        pass
    yield lambda: _factor(job)
