"""The word-for-word comparison of a target with the model."""

from collections.abc import Sequence

import numpy as np

from nefil.checks.expectation import Check
from nefil.units import format_channels


class Comparison:
    def __init__(
        self,
        zero_frame: int,
        frames_per_sample: int,
        words_per_channel: int = 1,
        carried: Sequence[int] | None = None,
    ) -> None:
        """``carried`` has the channels' numbers, where only some are compared."""
        self._per_channel, self._carried = words_per_channel, carried
        self._zero_frame, self._frames_per_sample = zero_frame, frames_per_sample
        self._compared = self._different = 0
        self._channels: set[int] = set()
        self.first_difference: dict[str, int] | None = None

    def add(
        self, first_frame: int, got: np.ndarray, wanted: np.ndarray, lost: np.ndarray | None
    ) -> None:
        differs = got != wanted
        if lost is not None:
            differs[lost] = False
        self._compared += got.size if lost is None else got[~lost].size
        if not differs.any():
            return
        self._different += int(differs.sum())
        channels = np.repeat(self._carried or range(got.shape[1]), self._per_channel)
        self._channels.update(channels[np.flatnonzero(differs.any(axis=0))].tolist())
        if self.first_difference is None:
            row, column = np.argwhere(differs)[0].tolist()
            frame = first_frame + row - self._zero_frame
            self.first_difference = {
                "channel": int(channels[column]),
                "sample": frame // self._frames_per_sample,
                "frame": frame,
                "got": int(got[row, column]),
                "model": int(wanted[row, column]),
            }

    def check(self) -> Check:
        first = self.first_difference
        if first is None:
            detail = f"{self._compared:,} words equal the model's"
            return Check("model", self._compared > 0, detail if self._compared else "no word came")
        early = ", in the start-up" if first["sample"] < 0 else ""
        return Check(
            "model",
            False,
            f"first differs on channel {first['channel']} at sample {first['sample']}{early}: "
            f"word {first['got']}, model {first['model']}; {self._different:,} of "
            f"{self._compared:,} words differ, "
            f"on channels {format_channels(sorted(self._channels))}",
        )
