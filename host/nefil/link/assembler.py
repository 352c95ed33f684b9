"""From data packets in order to whole frames, with what is missing marked."""

from collections import deque

import numpy as np

from nefil.link import packets
from nefil.targets.base import Frames
from nefil_gateware.capture.spec import HEADER_WORDS, PAYLOAD_WORDS, Field


class Assembler:
    """Every word is placed by its packet's frame and offset, so no loss can shift a channel.

    One thread may add while another takes.
    """

    def __init__(self, frame_words: int, first_frame: int) -> None:
        self._frame_words, self.next_frame = frame_words, first_frame
        self._runs: deque[tuple[int, np.ndarray]] = deque()
        self._end = first_frame * frame_words
        """Nothing before this word can still come."""

    @property
    def arrived(self) -> int:
        """Every frame before this one has come, or is lost."""
        return self._end // self._frame_words

    @property
    def available(self) -> int:
        return self.arrived - self.next_frame

    def add(self, rows: np.ndarray) -> None:
        header = rows[:, :HEADER_WORDS].astype(np.int64)
        frames = header[:, Field.FRAME_LOW] | header[:, Field.FRAME_HIGH] << 32
        starts, lengths = (
            frames * self._frame_words + header[:, Field.OFFSET],
            packets.lengths(header),
        )
        payload = rows[:, HEADER_WORDS : HEADER_WORDS + PAYLOAD_WORDS]
        ends = starts + lengths
        breaks = np.flatnonzero((starts[1:] != ends[:-1]) | (lengths[:-1] != PAYLOAD_WORDS)) + 1
        for first, stop in zip([0, *breaks], [*breaks, len(rows)], strict=True):
            start, end = int(starts[first]), int(ends[stop - 1])
            if end > self._end:
                words = payload[first:stop].flatten()[max(self._end - start, 0) : end - start]
                self._runs.append((end - len(words), words))
                self._end = end

    def nothing_more_before(self, frame: int) -> None:
        self._end = max(self._end, frame * self._frame_words)

    def take(self, count: int) -> Frames:
        first, size = self.next_frame, count * self._frame_words
        base = first * self._frame_words
        words, spans = np.empty(size, "<u4"), []
        while self._runs and self._runs[0][0] < base + size:
            start, run = self._runs.popleft()
            part = run[: base + size - start]
            words[start - base : start - base + len(part)] = part
            spans.append(slice(start - base, start - base + len(part)))
            if len(part) < len(run):
                self._runs.appendleft((start + len(part), run[len(part) :]))
        self.next_frame += count
        lost = None
        if sum(span.stop - span.start for span in spans) < size:
            missing = np.ones(size, bool)
            for span in spans:
                missing[span] = False
            words[missing] = 0
            lost = np.asarray(missing.reshape(count, -1).any(axis=1))
        return Frames(first, words.view("<i2").reshape(count, -1), lost)
