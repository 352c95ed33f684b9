"""What the report shows beside the signal, in memory that does not grow with the run."""

from collections.abc import Mapping, Sequence

import numpy as np

from nefil.checks import Summary
from nefil.checks.summary import spread, stretches
from nefil.checks.traces import Traces
from nefil.recording import Recording, StreamKind
from nefil.report.firing import Firing
from nefil.truth.rows import Stretch
from nefil.truth.units import TrueUnit

_PROBED_CHANNELS = 32


class Extras:
    def __init__(
        self,
        summary: Summary,
        streams: Mapping[str, StreamKind],
        units: Sequence[TrueUnit] = (),
        changes: Sequence[int] = (),
    ) -> None:
        """``changes`` are their samples."""
        self.kinds, self.changes = streams, list(changes)
        traced, probed = summary.traces.channels, spread(summary.saved, _PROBED_CHANNELS)
        self.streams = {
            name: Traces(traced if kind.unit == "uV" else probed, kind.step, excerpt_samples=0)
            for name, kind in streams.items()
        }
        self.invalid = Traces(traced, 1.0)
        """1 where the chip marked a sample. Blocks with no mark are left out."""
        self.firing = Firing(units, summary.rate_hz, set(summary.carried))

    def add(self, block: Recording, valid: np.ndarray | None, truth: Stretch) -> None:
        """``valid`` is False for a sample that was lost."""
        for start, stop in stretches(len(block), valid):
            for name, stream in block.streams.items():
                self.streams[name].add(block.first_sample + start, stream.steps[start:stop])
        if block.invalid is not None:
            self.invalid.add(block.first_sample, block.invalid)
        self.firing.add(block, valid, truth)
