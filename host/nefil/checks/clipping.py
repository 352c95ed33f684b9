"""Where the chip was overdriven."""

import numpy as np


class ClipLog:
    """Counts samples, for each channel, so its size does not grow with the run."""

    def __init__(self, channels: int) -> None:
        self._counts, self._firsts, self._lasts = np.zeros((3, channels), np.int64)

    def add(self, first_sample: int, clipped: np.ndarray) -> None:
        """``clipped`` is samples × channels."""
        hit = np.flatnonzero(clipped.any(axis=0))
        new = hit[self._counts[hit] == 0]
        self._firsts[new] = first_sample + clipped[:, new].argmax(axis=0)
        self._lasts[hit] = first_sample + len(clipped) - 1 - clipped[::-1, hit].argmax(axis=0)
        self._counts[hit] += clipped[:, hit].sum(axis=0)

    def rows(self) -> list[dict[str, int]]:
        return [
            {
                "channel": channel,
                "first_sample": int(self._firsts[channel]),
                "last_sample": int(self._lasts[channel]),
                "count": int(self._counts[channel]),
            }
            for channel in np.flatnonzero(self._counts).tolist()
        ]
