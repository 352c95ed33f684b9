"""Some of a run's channels: those that the link carries, and those of them that are saved."""

from collections.abc import Sequence

import numpy as np

from nefil.chip import Chip
from nefil.errors import InputError
from nefil.units import format_channels, parse_channels
from nefil_gateware.capture.spec import OMITS, OMITTED_WORDS

Some = tuple[int, ...] | None
"""Channels in rising order, or None for all."""


def _some(value: object, channels: int) -> Some:
    chosen = range(channels) if value is None else parse_channels(value, channels)
    return tuple(sorted(chosen)) if len(chosen) < channels else None


def link_channels(value: object, chip: Chip, channels: int) -> Some:
    chosen = _some(value, channels)
    if chosen and all(each.name != OMITS for each in chip.design.registers(channels)):
        raise InputError(
            f"{chip.name}'s link always carries every channel. To keep only some, list them in "
            "`saved_channels`."
        )
    return chosen


def saved_channels(value: object, carried: Some, channels: int) -> Some:
    return _some(among(carried, value, channels) if carried else value, channels)


def among(carried: Sequence[int], value: object, channels: int) -> tuple[int, ...]:
    """Those that a user names, which the link must carry. "all" is all that it does."""
    if value is None or str(value).strip().lower() == "all":
        return tuple(carried)
    chosen = parse_channels(value, channels)
    if absent := sorted(set(chosen).difference(carried)):
        raise InputError(
            f"the link does not carry {format_channels(absent)}. Choose among `link_channels`, "
            f"which are {format_channels(carried)}."
        )
    return chosen


class Subset:
    """``chosen`` are in rising order, and among the ``running`` channels."""

    def __init__(self, chosen: Sequence[int], running: int) -> None:
        self.chosen = np.array(chosen)
        self._omitted = np.ones(running, bool)
        self._omitted[self.chosen] = False
        # A word holds two channels, so an odd number takes one more along.
        self._omitted[np.flatnonzero(self._omitted)[: len(chosen) % 2]] = False
        sent = np.flatnonzero(~self._omitted)
        self._places = np.searchsorted(sent, self.chosen)
        self.frame_words = len(sent) // 2

    def registers(self) -> dict[str, np.ndarray]:
        pairs = self._omitted.reshape(-1, 2).astype(np.int64)
        return {OMITS: pairs @ [1, 2], OMITTED_WORDS: np.array([len(pairs) - self.frame_words])}

    def picked(self, values: np.ndarray) -> np.ndarray:
        """The chosen columns, from those that the link carries or from every channel's."""
        on_link = values.shape[1] == 2 * self.frame_words
        return values.take(self._places if on_link else self.chosen, axis=1)

    def placed(self, picked: np.ndarray, channels: int) -> np.ndarray:
        """With each column at its channel's number, and zeros between."""
        whole = np.zeros((len(picked), channels), picked.dtype)
        edges = (np.flatnonzero(np.diff(self.chosen) != 1) + 1).tolist()
        for start, stop in zip([0, *edges], [*edges, len(self.chosen)], strict=True):
            first = self.chosen[start]
            whole[:, first : first + stop - start] = picked[:, start:stop]
        return whole
