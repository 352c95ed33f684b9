"""The SoC under Verilator, in this process."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nefil.errors import DeviceError
from nefil.link.packets import Batch
from nefil.link.wire import Wire
from nefil.progress import Progress
from nefil.targets.soc import SocTarget
from nefil_soc.build_spec import BuildSpec, sim_clock_hz
from nefil_soc.errors import BuildError
from nefil_soc.sim.build import build_simulation
from nefil_soc.sim.simulator import Simulator
from nefil_soc.sim.waveform import write_vcd

_TURN_CLOCKS = 50_000
"""About 20 ms of work: short enough for Ctrl-C and for the mailbox, long enough to be cheap."""


@contextmanager
def waveform(target: SocTarget, path: Path) -> Iterator[None]:
    """Logs the chip's pins meanwhile, and writes them to ``path`` once the target is closed."""
    assert isinstance(target.wire, SimWire)
    simulator = target.wire.simulator
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch) / "pins"
        simulator.log_pins(log)
        yield
        write_vcd(simulator.folder, log, sim_clock_hz(target.spec), path)


@contextmanager
def building(what: str, progress: Progress) -> Iterator[Callable[[str], None]]:
    """Gives the function that shows a build's steps, and makes its failure a ``DeviceError``."""
    try:
        with progress.steps(f"building {what}") as report:
            yield report
    except (BuildError, OSError) as error:
        raise DeviceError(f"the simulation could not be built: {error}") from error


def open_simulator(spec: BuildSpec, progress: Progress) -> Simulator:
    with building(spec.id, progress) as report:
        return Simulator(build_simulation(spec, report))


class SimWire(Wire):
    name = "the simulation"
    lossless = True
    retry_s = 0.0
    silence_s = 60.0
    replay_packets = 16

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator

    def send(self, packet: bytes) -> None:
        self.simulator.send(packet)

    def receive(self, batch: Batch) -> int:
        self.simulator.run(_TURN_CLOCKS, len(batch.rows))
        return self.simulator.receive(batch.rows, batch.sizes)

    def close(self) -> None:
        self.simulator.close()
