"""What the report keeps of a run's spikes, in memory that does not grow with its length."""

from collections.abc import Container, Sequence

import numpy as np

from nefil.checks.summary import spread
from nefil.recording import Recording
from nefil.truth.rows import SPIKE, Stretch
from nefil.truth.units import TrueUnit

_RASTER_SPIKES, _RASTER_S = 6000, 10.0
_SHOWN_UNITS, _SNIPPETS = 12, 200
_MIN_SIDE_SAMPLES = 4


class Firing:
    """The first spikes and trials, and the recording around the first spikes of a few units."""

    def __init__(
        self, units: Sequence[TrueUnit], rate_hz: float, carried: Container[int] | None = None
    ) -> None:
        self.units, self.rate_hz = units, rate_hz
        self.raster = np.zeros(0, SPIKE)
        self.raster_samples = 0
        """The raster has every spike before this sample."""
        self.trial_edges: list[int] = []
        """A trial's start, its end, the next one's start, and so on."""
        self.spikes = 0

        heard = (unit for unit in units if carried is None or unit.channel in carried)
        audible = [unit.number for unit in heard if unit.peak_uv]
        self.shown = [units[number] for number in spread(audible, _SHOWN_UNITS)]
        before_s = max((unit.shape.trough_s for unit in self.shown), default=0)
        after_s = max((u.shape.times_s[-1] - u.shape.trough_s for u in self.shown), default=0)
        before, after = (max(round(s * rate_hz), _MIN_SIDE_SAMPLES) for s in (before_s, after_s))
        self.offsets = np.arange(-before, after + 1)
        """A snippet's samples, counted from the trough."""
        self.snippets_uv: dict[int, list[np.ndarray]] = {unit.number: [] for unit in self.shown}
        self._waiting = np.zeros(0, SPIKE)
        self._tail_uv = np.full((len(self.offsets), len(self.shown)), np.nan)

    def add(self, block: Recording, valid: np.ndarray | None, truth: Stretch) -> None:
        """``valid`` is False for a sample that was lost."""
        end = block.first_sample + len(block)
        self.spikes += len(truth.spikes)
        if len(self.raster) < _RASTER_SPIKES and block.first_sample < _RASTER_S * self.rate_hz:
            self.raster, self.raster_samples = np.concatenate([self.raster, truth.spikes]), end
            self.trial_edges += [sample for sample, _ in truth.edges]
        wanted = [unit for unit, kept in self.snippets_uv.items() if len(kept) < _SNIPPETS]
        if not wanted:
            return
        channels = [unit.channel for unit in self.shown]
        block_uv = block.steps[:, channels] * block.step_uv
        if block.invalid is not None:
            block_uv[block.invalid[:, channels]] = np.nan
        if valid is not None:
            block_uv[~valid] = np.nan
        recent_uv = np.concatenate([self._tail_uv, block_uv])
        self._tail_uv = recent_uv[-len(self.offsets) :]
        spikes = np.concatenate(
            [self._waiting, truth.spikes[np.isin(truth.spikes["unit"], wanted)]]
        )
        whole = spikes["sample"] + self.offsets[-1] < end
        self._waiting, columns = spikes[~whole], list(self.snippets_uv)
        for unit, sample in spikes[whole][["unit", "sample"]].tolist():
            snippet_uv = recent_uv[sample - end + self.offsets, columns.index(unit)]
            if np.isfinite(snippet_uv).all():
                self.snippets_uv[unit].append(snippet_uv)
