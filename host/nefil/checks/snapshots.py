"""A bounded number of instants, spread evenly but at random over a run of any length.

Time is cut into equal slots, and all channels are kept at one random instant of each. Random
instants do not alias, so they serve to fit a sine of any frequency. When the slots run out,
neighbours merge and one of their two instants survives.
"""

import numpy as np

from nefil.recording import coarsened

_VALUES = 1 << 23
_MIN_SLOTS = 1 << 12
_MAX_SLOTS = 1 << 16


class Snapshots:
    def __init__(self, channels: int, first_sample: int) -> None:
        slots = min(max(_VALUES // channels, _MIN_SLOTS), _MAX_SLOTS) // 2 * 2
        self.slot_samples = 1
        self._first_sample = first_sample
        self._random = np.random.default_rng(0)
        self._instants = first_sample + np.arange(slots)
        self._held = np.zeros(slots, bool)
        self._values = np.zeros((slots, channels), np.int16)

    def add(self, first_sample: int, samples: np.ndarray) -> None:
        end = first_sample + len(samples)
        while True:
            low, high = np.searchsorted(self._instants, (first_sample, end))
            self._values[low:high] = samples[self._instants[low:high] - first_sample]
            self._held[low:high] = True
            if end <= self._first_sample + self.slot_samples * len(self._instants):
                return
            self._merge_slots()

    def restate(self, old_uv: float, new_uv: float) -> None:
        self._values = coarsened(self._values, old_uv / new_uv)

    @property
    def instants(self) -> np.ndarray:
        """The sample numbers that were kept, in order."""
        return self._instants[self._held]

    def values(self, channels: np.ndarray) -> np.ndarray:
        """Some channels' samples, instants × channels."""
        return self._values[:, channels][self._held]

    def _merge_slots(self) -> None:
        half = len(self._instants) // 2
        survivors = 2 * np.arange(half) + self._random.integers(2, size=half)
        for array in (self._instants, self._held, self._values):
            array[:half] = array[survivors]
        self.slot_samples *= 2
        starts = self._first_sample + self.slot_samples * np.arange(half, 2 * half)
        self._instants[half:] = starts + self._random.integers(self.slot_samples, size=half)
        self._held[half:] = False
