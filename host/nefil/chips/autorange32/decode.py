"""What the paper leaves to its microcontroller: reconstruction, decoding and the high-pass."""

import math

import numpy as np

from nefil.chip import Decoded, Settings
from nefil.chips.autorange32 import analog
from nefil.chips.autorange32.probes import PROBES, Record

_FRACTION_BITS = 16
"""Of the table's entries, and of the high-pass's memory."""
_HALF = 1 << _FRACTION_BITS - 1


def is_differential(settings: Settings) -> bool:
    return bool(settings["delta"] or settings["sensing"] == "bipolar")


def spread(flags: np.ndarray, settings: Settings) -> np.ndarray:
    """In bipolar sensing, what spoils one difference spoils every later channel."""
    return np.logical_or.accumulate(flags, axis=1) if settings["sensing"] == "bipolar" else flags


def _holds_baseline(settings: Settings) -> bool:
    return bool(settings["servo"] == "search" and settings["baseline"] == "searched")


def memory_samples(settings: Settings) -> float:
    """The high-pass forgets by 1/e in 2^shift samples. A search's code is kept for good."""
    if settings["mode"] == 2:
        return math.inf if _holds_baseline(settings) else int(settings["reconstruction"] == "late")
    shift = settings["highpass_shift"]
    return math.ceil(math.log(1 << 16) * 2**shift) if shift else 0


class Microcontroller:
    def __init__(self, channels: int, settings: Settings, ideal: bool, seed: int) -> None:
        self._ideal, self._seed = ideal, seed
        self._signs = np.resize([1, -1], channels)
        self._mean = np.zeros(channels, np.int64)
        self._dac_code = np.zeros((1, channels), np.int16)
        self._ranged = np.zeros((1, channels), bool)
        self._searched, self._was_searching = self._dac_code, False
        self.change(settings)

    def change(self, settings: Settings) -> None:
        self._settings = settings
        law_v = analog.dac_law_v(
            settings, self._ideal or settings["table"] == "nominal", self._seed
        )
        codes = law_v / analog.code_v(settings)
        self._table = np.rint(codes * (1 << _FRACTION_BITS)).astype(np.int64)

    def decode(self, words: np.ndarray) -> Decoded:
        settings, record = self._settings, Record(words, self._settings)
        invalid = record.search_bits != 0
        if settings["mode"] == 2:
            steps = self._decoded(self._rebuilt(record))
        else:
            steps = self._high_passed(self._decoded(record.data))
            # The decimator remembers one more frame.
            ranged = np.vstack([self._ranged, record.ranged])
            self._ranged = ranged[-1:]
            invalid |= ranged[1:] | ranged[:-1]
        signal = steps.clip(-(1 << 15), (1 << 15) - 1).astype(np.int16)
        streams = {name: PROBES[name][1](record).copy() for name in settings["probes"]}
        return Decoded(signal, streams, spread(invalid, settings) | (signal != steps))

    def _rebuilt(self, record: Record) -> np.ndarray:
        form, applied = self._settings["reconstruction"], record.dac_code
        before, self._dac_code = self._dac_code, applied[-1:]
        if form == "late":
            applied = np.vstack([before, applied[:-1]])
        ranged = (
            self._table[applied] - self._table[self._baseline(record)] + _HALF >> _FRACTION_BITS
        )
        return record.data + ranged if form == "printed" else record.data - ranged

    def _baseline(self, record: Record) -> np.ndarray:
        """The code that stands for the offset. If it stays as the search left it, a tracking step
        leaves no trace in the signal."""
        searching = np.r_[self._was_searching, record.search_bits[:, 0] != 0]
        follows = searching[1:] | searching[:-1]
        latest = np.maximum.accumulate(follows * np.arange(1, len(follows) + 1))
        searched = np.vstack([self._searched, record.servo_code])[latest]
        self._searched, self._was_searching = searched[-1:], bool(searching[-1])
        return searched if _holds_baseline(self._settings) else record.servo_code

    def _decoded(self, coded: np.ndarray) -> np.ndarray:
        """Undoes the multiplexer's swap, and the differences if there are any."""
        if not is_differential(self._settings):
            return coded * self._signs
        if self._settings["decoding"] == "printed":
            return np.cumsum(coded, axis=1, dtype=np.int64) * self._signs
        return np.cumsum(coded * self._signs, axis=1)

    def _high_passed(self, steps: np.ndarray) -> np.ndarray:
        if not (shift := self._settings["highpass_shift"]):
            return steps
        fine = steps << _FRACTION_BITS
        for row in fine:
            row -= self._mean
            self._mean += row >> shift
        return fine + _HALF >> _FRACTION_BITS
