"""The twin of the firmware's driver: the calibration's sequence and its verdicts."""

from collections import deque
from collections.abc import Callable

from nefil.driver import Driver
from nefil_gateware.chips.chopper16 import spec


def schedule(register: Callable[[str], int]) -> list[tuple[int, int]]:
    """Each step's task and frames."""
    wanted, both = register("calibrations"), spec.OFFSET | spec.GAIN
    averaging, steps = spec.AVERAGE_FRAMES, []
    offset_frames, paths = register("offset_frames"), [spec.GAIN, spec.BOOSTER]
    if register("simultaneous") and wanted & both == both:
        steps += [(both, offset_frames), (both | spec.AVERAGE, averaging)]
        offset_frames, paths = 1, [spec.BOOSTER]
    if wanted & spec.OFFSET:
        steps += [(spec.OFFSET, offset_frames), (spec.AVERAGE, averaging)]
    for path in paths:
        if wanted & path:
            steps += [(path, register("lms_frames")), (path | spec.AVERAGE, averaging)]
    return steps


class CalibrationDriver(Driver):
    def bring_up(self) -> None:
        super().bring_up()
        self._calibrate()

    def changed(self) -> None:
        if self.port.peek("calibrate") != self._served:
            self._calibrate()

    def _calibrate(self) -> None:
        self._served: int = self.port.peek("calibrate")
        for name in ("verdicts", "offset_code", "residue"):
            self.port.poke(name, 0)
        for path in (spec.GAIN, spec.BOOSTER):
            self._set_weight(path, spec.NOMINAL_WEIGHT)
        self._steps = deque(schedule(self.port.peek))
        self._begin_step()

    def _begin_step(self) -> None:
        task, frames = self._steps.popleft() if self._steps else (0, 0)
        self._first_weight = self.port.peek("lms_weight")
        self.port.poke("task", task)
        self.port.call_at(self.port.frame + frames, self._end_step if task else None)

    def _end_step(self) -> None:
        port = self.port
        task = port.peek("task")
        if task == spec.OFFSET:
            port.poke("offset_code", port.peek("offset_found"))
        elif task == spec.AVERAGE:
            residue = self._mean(spec.RESIDUE_SHIFT)
            port.poke("residue", 0 if port.peek("keep_residue") else residue)
            self._judge(spec.OFFSET, abs(residue) <= spec.MOST_RESIDUE)
        elif task & spec.AVERAGE:
            path, found = task & (spec.GAIN | spec.BOOSTER), self._mean(spec.WEIGHT_SHIFT)
            weight = min(max(found, spec.LEAST_WEIGHT), spec.MOST_WEIGHT)
            drift = abs(port.peek("lms_weight") - self._first_weight)
            self._set_weight(path, weight)
            self._judge(path, weight == found and drift < spec.MOST_DRIFT * port.peek("lms_step"))
        self._begin_step()

    def _mean(self, shift: int) -> int:
        return self.port.peek("average") + (1 << shift - 1) >> shift

    def _set_weight(self, path: int, weight: int) -> None:
        if path == spec.GAIN:
            self.port.poke("weight", weight)
        else:
            self.port.poke("booster_weight", weight)
            self.port.poke("booster_inverse", round((1 << spec.INVERSE_UNITY_BITS) / weight))

    def _judge(self, task: int, settled: bool) -> None:
        failed = task << spec.FAILED_SHIFT if self.port.peek("misfit") or not settled else 0
        self.port.poke("verdicts", self.port.peek("verdicts") | task | failed)
