"""Writes a run's samples, truth and result, so that they hold together whenever it ends."""

import contextlib
import time
from collections.abc import Iterator, Mapping

import numpy as np

from nefil.formats.appending import replace_text
from nefil.formats.open_ephys_writer import OpenEphysWriter
from nefil.formats.stream_info import StreamInfo
from nefil.recording import Gap, Recording, StreamKind, joined
from nefil.result import Result
from nefil.run_folder import RECORDING, SCENARIO, TRUTH, RunFolder
from nefil.scenario import Scenario
from nefil.truth import TruthWriter
from nefil.truth.rows import Stretch

_SAVE_EVERY_S = 0.5
_TRIAL_LINE = 0


class Recorder:
    """It starts in the folder's staging place, and moves in once it has the first block."""

    def __init__(
        self,
        folder: RunFolder,
        scenario: Scenario,
        streams: Mapping[str, StreamKind],
        step_uv: float,
        result: Result,
    ) -> None:
        self._folder, self._result = folder, result
        self._columns = list(scenario.saved_channels) if scenario.saved_channels else slice(None)
        self.truth = TruthWriter(folder.staging / TRUTH, scenario)
        rate_hz, channels = scenario.rate_hz, scenario.saved_channels or range(scenario.channels)
        infos = [StreamInfo("signal", rate_hz, channels, step_uv)] + [
            StreamInfo(name, rate_hz, channels, kind.step, kind.unit, kind.doc)
            for name, kind in streams.items()
        ]
        self._writer = OpenEphysWriter(folder.staging / RECORDING, infos)
        self._saved_s = time.monotonic()

    def keep(self, block: Recording, steps: np.ndarray) -> Stretch:
        """``steps`` is the block's signal in the recording's step. It is written last, so a
        sample on disk has its gap listed, its truth, its marks and its other streams."""
        result = self._result
        result.gaps[-1:] = joined([*result.gaps[-1:], *block.gaps])
        if self._folder.begun and (block.gaps or time.monotonic() - self._saved_s > _SAVE_EVERY_S):
            self._folder.write_result(result.to_dict())
            self._saved_s = time.monotonic()
        stretch = self.truth.advance(block.first_sample + len(block))
        for sample, rising in stretch.edges:
            self._writer.mark(_TRIAL_LINE, sample, rising)
        for name, stream in block.streams.items():
            self._writer.append(name, stream.steps[:, self._columns])
        self._writer.append("signal", steps[:, self._columns])
        result.samples += len(block)
        if not self._folder.begun:
            self._folder.begin(result.to_dict())
            self.truth.folder = self._folder.path / TRUTH
            self._writer.folder = self._folder.path / RECORDING
        return stretch

    def change(self, history: Scenario, now: Scenario, sample: int) -> None:
        """``history`` has the change to ``now`` at ``sample``, which is yet to come."""
        replace_text(self._folder.path / SCENARIO, history.to_toml())
        self.truth.change(history, now, sample)
        self._result.warnings += [w for w in self.truth.warnings if w not in self._result.warnings]

    def restate(self, step_uv: float) -> None:
        self._writer.restate("signal", step_uv)

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """However it is left, the recording is closed and the result describes what is in it."""
        result = self._result
        try:
            yield
        finally:
            result.gaps = [
                Gap(first, min(count, result.samples - first))
                for first, count in result.gaps
                if first < result.samples
            ]
            result.crc32 = self._writer.crc32("signal")
            self._folder.free_reserve()
            self._writer.close()
