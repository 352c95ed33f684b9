"""Puts data packets back in order, and knows which are missing."""

import numpy as np

from nefil.link.packets import WORD_MASK, ahead
from nefil_gateware.capture.spec import Field


class Ordering:
    """Sequence numbers here never wrap."""

    def __init__(self) -> None:
        self.next = 0
        """Every packet before this one has been passed on, or given up."""
        self.known = 0
        """Every packet before this one is known to exist."""
        self._early: dict[int, np.ndarray] = {}

    def unwrapped(self, sequence: int) -> int:
        return self.next + ahead(sequence, self.next)

    def exists_up_to(self, sequence: int) -> None:
        self.known = max(self.known, self.unwrapped(sequence))

    def add(self, rows: np.ndarray) -> np.ndarray:
        """The packets that can now be passed on. Repeats are dropped."""
        expected = np.arange(self.next, self.next + len(rows)) & WORD_MASK
        if not self._early and np.array_equal(rows[:, Field.SEQUENCE], expected):
            self.next += len(rows)
            self.known = max(self.known, self.next)
            return rows
        for row in rows:
            sequence = self.unwrapped(int(row[Field.SEQUENCE]))
            if sequence >= self.next:
                self._early[sequence] = row.copy()
                self.known = max(self.known, sequence + 1)
        return self._release()

    def missing(self, before: int, most: int) -> list[int]:
        stop = min(before, self.known, self.next + len(self._early) + most)
        return [each for each in range(self.next, stop) if each not in self._early][:most]

    @property
    def newest(self) -> int:
        """One past the latest packet that has arrived."""
        return max(self._early, default=self.next - 1) + 1

    def give_up(self, before: int) -> np.ndarray:
        """Stops waiting for anything earlier than ``before``."""
        kept = [self._early.pop(each) for each in sorted(self._early) if each < before]
        self.next = max(self.next, before)
        return np.array([*kept, *self._release()], "<u4")

    def _release(self) -> np.ndarray:
        ready = []
        while self.next in self._early:
            ready.append(self._early.pop(self.next))
            self.next += 1
        return np.array(ready, "<u4")
