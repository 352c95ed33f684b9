"""The SoC under LiteX's own simulation runner."""

from nefil.errors import DeviceError
from nefil.link.packets import Batch
from nefil.link.wire import Wire
from nefil.progress import Progress
from nefil.targets.sim import building
from nefil_soc.build_spec import BuildSpec
from nefil_soc.stock.build import build_runner
from nefil_soc.stock.runner import Runner, RunnerEnded

_WAIT_S = 0.01


def open_runner(spec: BuildSpec, progress: Progress) -> Runner:
    with building(f"{spec.id} for LiteX's runner", progress) as report:
        return Runner(build_runner(spec, report))


class StockWire(Wire):
    name = "LiteX's runner"
    lossless = True
    silence_s = 60.0
    replay_packets = 16

    def __init__(self, runner: Runner) -> None:
        self._runner = runner

    def send(self, packet: bytes) -> None:
        try:
            self._runner.send(packet)
        except RunnerEnded as error:
            raise DeviceError(str(error)) from error

    def receive(self, batch: Batch) -> int:
        try:
            arrived = self._runner.receive(len(batch.rows), _WAIT_S)
        except RunnerEnded as error:
            raise DeviceError(str(error)) from error
        for row, packet in enumerate(arrived):
            batch.put(row, packet)
        return len(arrived)

    def close(self) -> None:
        self._runner.close()
