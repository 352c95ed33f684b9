"""The bit-exact model: the SoC's master, and the chips that it scans."""

import numpy as np

from nefil.chip import ChipModel, Registers
from nefil.chips.rhd2000.analog import Analog
from nefil.chips.rhd2000.logic import Logic
from nefil.chips.rhd2000.script import convert
from nefil.model.kernel import i64, scalar
from nefil_gateware.chips.rhd2000 import spec

_CONVERTS = np.array([convert(channel) for channel in range(spec.AMPLIFIERS)])
_SENSOR_WORD = spec.AMPLIFIERS


class Rhd2000Model(ChipModel):
    def __init__(self, design: spec.Rhd2000, channels: int) -> None:
        self._design, self._channels = design, channels
        self.logic, self.analog = Logic(design, channels), Analog(design, channels)
        self.latched = np.zeros((1, spec.FIRST_POWER_REGISTER), i64)
        """Registers 0 to 13 for each frame that was last planned, and for the one after."""
        self._planned_tick = -1
        self._counts = dict.fromkeys(
            (
                each.name
                for each in design.registers(channels)
                if each.read_only and not each.private
            ),
            0,
        )

    def _plan(self, registers: Registers, first_tick: int, ticks: int) -> None:
        """The commands of the next frames, and the registers that each frame gets."""
        if first_tick == self._planned_tick:
            return
        setup, loop = np.split(registers["commands"], [spec.SETUP_WORDS])
        if first_tick == 0:
            self.logic.power_up(scalar(registers, "power_up"))
            self.logic.answer(registers, setup, np.empty((0, 0), np.int16))
            self._counts["spi_words"] = len(setup)
        scans = (first_tick + np.arange(0, ticks, spec.TICKS_PER_SCAN)) // spec.TICKS_PER_SCAN
        spare = loop.reshape(spec.LOOP_SCANS, -1)[scans % spec.LOOP_SCANS]
        self._commands = np.hstack([_CONVERTS | (scans == 0)[:, None], spare])
        foreseen = self.logic.foresee(registers, self._commands.ravel())
        self.latched, self._planned_tick = np.vstack([self.latched[-1], foreseen]), first_tick

    def current(self, registers: Registers, first_tick: int, ticks: int) -> np.ndarray | None:
        if not scalar(registers, "electrode_on"):
            return None
        self._plan(registers, first_tick, ticks)
        return self.analog.current(registers, first_tick, self.latched[:-1])

    def run(
        self, registers: Registers, first_tick: int, voltage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self._plan(registers, first_tick, len(voltage))
        codes, railed = self.analog.convert(registers, first_tick, voltage, self.latched[:-1])
        replies = self.logic.answer(registers, self._commands.ravel(), codes)
        replies = replies.reshape(len(codes), spec.SCAN_WORDS, -1)
        self._note_sensors(replies[:, _SENSOR_WORD, 0])
        self._counts["spi_words"] += self._commands.size
        words = replies[:, : spec.AMPLIFIERS].transpose(0, 2, 1).reshape(len(codes), -1)
        return words[:, : 2 * self._design.frame_words(self._channels)].view(np.int16), railed

    def _note_sensors(self, replies: np.ndarray) -> None:
        commands, first_switch = self._commands[:, _SENSOR_WORD], self.latched[1:, 3] >> 3 & 1
        for name, channel in spec.SENSORS.items():
            asked = commands == convert(channel)
            readings = {name: asked}
            if name == "temperature":
                readings = {
                    f"{name}_{k}": asked & (first_switch == on) for k, on in (("a", 1), ("b", 0))
                }
            for reading, taken in readings.items():
                if taken.any():
                    self._counts[f"{reading}_code"] = int(replies[taken][-1])

    def counters(self) -> dict[str, int]:
        return self._counts | {
            "spi_words": self._counts["spi_words"] % (1 << 32),
            "spi_uncalibrated_conversions": self.logic.uncalibrated_conversions,
            "calibrated": int(self.logic.calibrated),
            "output_format": int(self.logic.chip[4]),
        }
