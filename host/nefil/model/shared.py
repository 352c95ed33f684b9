"""The part of the stimulus that is the same for every channel, worked out once."""

from dataclasses import dataclass

import numpy as np

from nefil.chip import Registers
from nefil.model.kernel import scalar
from nefil.model.replay import ReplayPlan
from nefil.model.spikes import UnitModel
from nefil.model.timed import TimedModel
from nefil.signals.replay_feed import ReplayFeed
from nefil_gateware.stimulus.spec import PATTERN_NAMES


@dataclass(frozen=True)
class Plan:
    """Some ticks of it, from ``first_tick`` on."""

    first_tick: int
    waves: dict[str, np.ndarray]
    """By the name of their source."""
    voices: np.ndarray | None
    replay: ReplayPlan | None


class SharedModel:
    def __init__(self, registers: Registers, feed: ReplayFeed | None = None) -> None:
        self._registers, self._feed = registers, feed
        names = ("trials", "chirp", "current", *PATTERN_NAMES)
        self._timed = {name: TimedModel(name) for name in names}
        self.units = UnitModel()

    def _on(self, name: str) -> bool:
        return bool(scalar(self._registers, f"{name}_on"))

    def change(self, registers: Registers) -> None:
        """Takes all the registers, as they are from the next tick on."""
        restart = scalar(registers, "epoch") != scalar(self._registers, "epoch")
        self._registers = registers
        for name, timed in self._timed.items():
            timed.restart |= restart or not self._on(name)
        if not self._on("spikes"):
            self.units.forget()

    def timed(self, ticks: int) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """The next ticks' waves, and in which of them the units respond to a trial."""
        played = {n: t.run(self._registers, ticks) for n, t in self._timed.items() if self._on(n)}
        responding = played["trials"][1] if "trials" in played else np.zeros(ticks, bool)
        return {name: wave for name, (wave, _) in played.items()}, responding

    def plan(self, first_tick: int, ticks: int) -> Plan:
        waves, responding = self.timed(ticks)
        firing = self._on("spikes")
        return Plan(
            first_tick,
            waves,
            self.units.run(self._registers, first_tick, responding) if firing else None,
            ReplayPlan.of(self._feed, first_tick, ticks) if self._feed else None,
        )
