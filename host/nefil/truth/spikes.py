"""Every spike of a run. The firing is a function of the seed, so the host can work it out."""

import numpy as np

from nefil.model.kernel import scalar
from nefil.model.shared import SharedModel
from nefil.scenario import Scenario
from nefil.signals.population import AGES_PER_TICK
from nefil.timeline import Stage, stages_of
from nefil.truth.rows import SPIKE
from nefil.truth.units import Catalogue

_ONSET = np.dtype([("index", int), ("time_s", float), ("draw", int)])
_CHUNK_TICKS = 2048
_LEAD_S, _LEAD_SAMPLES = 5e-3, 4
"""A high-pass shows a trough early, so the firing is followed this far beyond the recording."""


class SpikeTrain:
    def __init__(self, scenario: Scenario, catalogue: Catalogue) -> None:
        self._catalogue, self._rate_hz = catalogue, scenario.rate_hz
        self._stages = stages_of(scenario)
        self._next = next(self._stages, None)
        assert self._next
        self._program = self._next.program
        self._model = SharedModel(self._program.registers)
        self._tick = 0
        self._rising = np.zeros(0, _ONSET)
        """Spikes whose trough is yet to come at the electrode. A change can still cut them off."""
        self._due = np.zeros(0, SPIKE)
        self._enter_stage()

    def add(self, stage: Stage) -> None:
        """One more, beyond where the firing has been followed."""
        self._stages = iter([*self._stages, stage])
        self._next = self._next or next(self._stages)

    def until(self, sample: int) -> np.ndarray:
        """The spikes that the recording shows before ``sample`` and no earlier call gave."""
        program = self._program
        end_s = (sample + _LEAD_SAMPLES) / self._rate_hz + _LEAD_S
        end = program.zero_tick + round(end_s * program.tick_rate_hz)
        while self._tick < end:
            change = self._next.frame * program.chip.design.ticks_per_frame if self._next else end
            if self._tick == change:
                self._enter_stage()
            else:
                self._fire(min(end, change, self._tick + _CHUNK_TICKS) - self._tick)
        shown = self._due["sample"] < sample
        spikes, self._due = self._due[shown], self._due[~shown]
        return np.sort(spikes[spikes["sample"] >= 0], order=["sample", "unit"])

    def _enter_stage(self) -> None:
        assert self._next
        stage, self._next = self._next, next(self._stages, None)
        self._registers = stage.program.registers
        self._model.change(self._registers)
        units = self._catalogue.units_of(stage)
        self._rising = self._rising[self._rising["index"] < len(units)]
        self._columns = np.array(
            [
                (
                    u.number,
                    u.channel,
                    u.peak_uv,
                    u.spread,
                    u.shape.trough_s,
                    u.seen.trough_s + u.skew_s,
                )
                for u in units
            ]
        ).T

    def _seconds(self, ticks: np.ndarray | int) -> np.ndarray | float:
        return (ticks - self._program.zero_tick) / self._program.tick_rate_hz

    def _fire(self, ticks: int) -> None:
        first, responding = self._tick, self._model.timed(ticks)[1]
        self._tick += ticks
        if not scalar(self._registers, "spikes_on"):
            return
        ages, draws = self._model.units.fire(self._registers, first, responding)
        born = np.flatnonzero((ages > 0) & (ages <= AGES_PER_TICK))
        onsets = np.empty(len(born), _ONSET)
        onsets["index"], onsets["draw"] = born // ticks, draws.flat[born]
        # The channels hear a unit one tick after it is worked out.
        onsets["time_s"] = self._seconds(first + born % ticks + 1 - ages.flat[born] / AGES_PER_TICK)
        self._settle(np.concatenate([self._rising, onsets]))

    def _settle(self, onsets: np.ndarray) -> None:
        number, channel, peak_uv, spread, trough_s, seen_s = self._columns[:, onsets["index"]]
        spikes = np.empty(len(onsets), SPIKE)
        spikes["unit"], spikes["channel"] = number, channel
        spikes["time_s"] = onsets["time_s"] + trough_s
        spikes["sample"] = np.rint((onsets["time_s"] + seen_s) * self._rate_hz)
        spikes["amplitude_uv"] = peak_uv * (1 + spread * onsets["draw"])
        past = spikes["time_s"] < self._seconds(self._tick)
        self._rising = onsets[~past]
        self._due = np.concatenate([self._due, spikes[past & (peak_uv > 0)]])
