"""One run on one target: words in, compared with the model, decoded to samples."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from nefil.checks.clipping import ClipLog
from nefil.checks.comparison import Comparison
from nefil.checks.expectation import Check
from nefil.gap_trail import GapTrail
from nefil.model.faults import PinFaults
from nefil.recording import Gap, Recording, Stream, gaps_in
from nefil.scenario import Scenario, change_table, changed, must_stay_in_range
from nefil.targets.base import Frames, Gathering, RunMode, Target
from nefil.targets.model import ModelTarget, model_is_available
from nefil.timeline import Stage

_BLOCK_WORDS = 1 << 20
_BLOCK_S = 0.04
"""A block is at most this long and that large, so that progress shows and memory stays flat."""
_MODEL_BLOCK_S = 0.4
"""Where the model runs ahead, it is so quick that shorter blocks would cost more than it does."""


def _by_sample(flags: np.ndarray, samples: int) -> np.ndarray:
    """From a flag for each frame to one for each sample."""
    return np.asarray(flags.reshape(samples, -1, *flags.shape[1:]).any(axis=1))


class Session:
    """It takes over ``target``, and closes it if it cannot start."""

    def __init__(self, scenario: Scenario, target: Target, mode: RunMode, check: bool) -> None:
        self._start, self.target, self._mode = scenario, target, mode
        self._stage, self._timed = Stage.first(scenario), deque(scenario.changes)
        self._made: list[Mapping[str, Any]] = []
        program = self._stage.program
        self.chip, self._zero_frame = program.chip, program.zero_frame
        self._per_sample = self.chip.frames_per_sample
        self._twin = (
            ModelTarget() if check and not target.is_model and model_is_available() else None
        )
        self._gather = target.gather if isinstance(target, Gathering) else None
        per_channel = self.chip.design.words_per_channel
        self._subset = program.subset
        self.comparison = (
            Comparison(self._zero_frame, self._per_sample, per_channel, scenario.link_channels)
            if self._twin
            else None
        )
        self.clipping, self.invalid = ClipLog(scenario.channels), ClipLog(scenario.channels)
        self.streams = self.chip.streams(scenario.settings)
        self._last_steps: dict[str, np.ndarray] = {}
        self._decoder = self.chip.decoder(scenario.channels, scenario.settings)
        self._pin_faults = PinFaults(program)
        self._settings = scenario.settings
        self._changes: deque[tuple[int, Any]] = deque()
        self.gap_trail = GapTrail()
        self._last_words = np.zeros(scenario.channels * per_channel, np.int16)
        most_frames = _BLOCK_WORDS // (program.running_channels * per_channel)
        self._block_samples, self._model_block_samples = (
            max(min(most_frames // self._per_sample, round(seconds * scenario.rate_hz)), 1)
            for seconds in (_BLOCK_S, _MODEL_BLOCK_S)
        )
        try:
            if self._twin:
                self._twin.start(program, RunMode())
            self._frame = self._allowed = target.start(program, mode)
        except BaseException:
            self.close()
            raise

    @property
    def scenario(self) -> Scenario:
        """With every change so far."""
        return self._stage.scenario

    @property
    def sample(self) -> int:
        """The next to be handed out. It is negative until the chip has settled."""
        return (self._frame - self._zero_frame) // self._per_sample

    def _frame_of(self, sample: int) -> int:
        return self._zero_frame + sample * self._per_sample

    def _allow(self, frame: int) -> None:
        if frame > self._allowed:
            self._allowed = frame
            self.target.run_until(frame)

    def blocks(self, samples: int, run_ahead: bool) -> Iterator[Recording]:
        """Without ``run_ahead`` the chip waits after each block, so a change lands on the next.

        A block has a column for every channel. Those that the link leaves out mean nothing.
        """
        end = max(self.sample, 0) + samples
        if not self._timed:
            must_stay_in_range(self._stage.program, end / self.chip.rate_hz)
        hurried = run_ahead and self.target.is_model and not self._mode.paced
        most = self._model_block_samples if hurried else self._block_samples
        while self.sample < end:
            stop = min(self.sample + most, end)
            stop = min(stop, 0) if self.sample < 0 else stop
            # A paced chip must hear of a change before it gets there.
            heard = stop + self._block_samples if self._mode.paced else self.sample + 1
            while self._timed and self._timed[0]["sample"] < min(heard, end):
                self._write_timed()
            reach = min(end, self._timed[0]["sample"]) if self._timed else end
            stop = min(stop, reach)
            must_stay_in_range(self._stage.program, stop / self.chip.rate_hz)
            while self._changes and self._changes[0][0] <= self.sample:
                self._settings = self._changes.popleft()[1]
                self._decoder.change(self._settings)
            stop = min(stop, self._changes[0][0]) if self._changes else stop
            self._allow(self._frame_of(reach if run_ahead or self._mode.paced else stop))
            block = self._next_block(stop - self.sample)
            if block.first_sample >= 0:
                yield block

    def _next_block(self, samples: int) -> Recording:
        first_sample, channels = self.sample, self.scenario.channels
        if self._twin:
            self._twin.work_ahead(samples * self._per_sample)
        frames = self.target.receive(samples * self._per_sample)
        self._frame += len(frames.words)
        if self._gather:
            self._gather(len(frames.words))
        words, clipped = self._used(frames.words), frames.clipped
        if self._twin and self.comparison:
            wanted = self._twin.receive(len(words))
            self.comparison.add(frames.first, words, self._used(wanted.words), frames.lost)
            clipped = wanted.clipped
        if self._subset:
            words = self._subset.placed(words, channels)

        gaps = []
        if frames.lost is not None:
            words = self._filled(words, frames)
            gaps = gaps_in(_by_sample(frames.lost, samples), first_sample)
        memory = self.chip.memory_samples(self._settings)
        gaps = self.gap_trail.follow(first_sample, samples, gaps, memory)
        self._last_words = words[-1].copy()
        overdriven = self.chip.overloaded(words)
        if clipped is not None:
            overdriven |= clipped[:, :channels]
        if first_sample >= 0 and overdriven.any():
            self.clipping.add(first_sample, self._carried(_by_sample(overdriven, samples)))
        return self._decoded(self._pin_faults.spoilt(frames.first, words), first_sample, gaps)

    def _used(self, words: np.ndarray) -> np.ndarray:
        return self._subset.picked(words) if self._subset else words[:, : len(self._last_words)]

    def _carried(self, flags: np.ndarray) -> np.ndarray:
        """Nothing is known of a channel that the link leaves out."""
        if subset := self._subset:
            return subset.placed(flags[:, subset.chosen], flags.shape[1])
        return flags

    def _decoded(self, words: np.ndarray, first_sample: int, gaps: list[Gap]) -> Recording:
        decoded = self._decoder.decode(words)
        self._last_steps = {
            n: s[-1] for n, s in {"signal": decoded.signal, **decoded.streams}.items()
        }
        streams = {n: Stream(decoded.streams[n], k.step, k.unit) for n, k in self.streams.items()}
        invalid = decoded.invalid if decoded.invalid is not None and decoded.invalid.any() else None
        if first_sample >= 0 and invalid is not None:
            self.invalid.add(first_sample, self._carried(invalid))
        step_uv, rate_hz = self.chip.step_uv(self._settings), self.chip.rate_hz
        return Recording(decoded.signal, step_uv, rate_hz, first_sample, gaps, streams, invalid)

    def _filled(self, words: np.ndarray, frames: Frames) -> np.ndarray:
        """Lost frames repeat the last that came, which disturbs the decoder least."""
        assert frames.lost is not None
        latest = np.maximum.accumulate(np.where(frames.lost, 0, np.arange(1, len(words) + 1)))
        return np.vstack([self._last_words, words])[latest]

    def change(self, alter: Callable[[Scenario], Scenario], earliest: int | None = None) -> int:
        """Moves to the scenario that ``alter`` makes. Returns the first sample that sees it."""
        if self._allowed > self._frame:
            self._allowed = self.target.halt()
        sample = -(-(self._allowed - self._zero_frame) // self._per_sample)
        sample = max(sample, self._stage.sample, sample if earliest is None else earliest)
        while self._timed and self._timed[0]["sample"] <= sample:
            self._write_timed()
        self._write(alter(self.scenario), sample)
        return max(sample, 0)

    def _write_timed(self) -> None:
        change = self._timed.popleft()
        self._write(changed(self.scenario, change), change["sample"])

    def _write(self, scenario: Scenario, sample: int) -> None:
        before, stage = self._stage, self._stage.followed_by(scenario, sample)
        for each in filter(None, (self.target, self._twin)):
            each.write(stage.frame, stage.writes_after(before))
        self._changes.append((sample, scenario.settings))
        self._stage, old = stage, before.scenario
        self._made.append(
            {
                "sample": sample,
                "settings": {k: v for k, v in scenario.settings.items() if v != old.settings[k]},
                "signals": None if scenario.signals == old.signals else scenario.signals,
            }
        )

    def history(self) -> Scenario:
        """The run so far, with every change as a timed one."""
        changes = [change_table(self._start, each) for each in (*self._made, *self._timed)]
        seconds = self.sample / self.chip.rate_hz if self.sample > 0 else self._start.seconds
        return self._start.replace(seconds=seconds, changes=changes)

    def device_checks(self) -> tuple[list[Check], dict[str, int]]:
        """The comparison's verdict and the chip's own, and the counters that they rest on."""
        counters = dict(self.target.counters())
        checks = [self.comparison.check()] if self.comparison else []
        return checks + self.chip.health(counters, self._last_steps), counters

    def close(self) -> None:
        for each in filter(None, (self.target, self._twin)):
            each.close()
