"""A channel's record, and the loop states that it holds."""

from collections.abc import Callable

import numpy as np

from nefil.recording import StreamKind
from nefil_gateware.chips.autorange32 import spec


class Record:
    """The fields of int16 frames × words. Each is frames × channels."""

    def __init__(self, words: np.ndarray) -> None:
        lines = words.reshape(len(words), -1, len(spec.LINES))
        self.data, self._dac, self._servo, self.sum = np.moveaxis(lines, -1, 0)

    @property
    def dac_code(self) -> np.ndarray:
        return self._dac >> spec.CODE_SHIFT

    @property
    def servo_code(self) -> np.ndarray:
        return self._servo >> spec.CODE_SHIFT

    @property
    def search_bits(self) -> np.ndarray:
        return self._servo & spec.SEARCH_BITS_MASK

    def flag(self, bit: int) -> np.ndarray:
        return np.asarray(self._dac & bit != 0)


PROBES: dict[str, tuple[StreamKind, Callable[[Record], np.ndarray]]] = {
    "word": (
        StreamKind("The word on the data pin, before any decoding.", unit="LSB"),
        lambda record: record.data,
    ),
    "dac_code": (
        StreamKind("The DAC's code: the servo's plus the ranging loop's.", unit="DAC steps"),
        lambda record: record.dac_code,
    ),
    "servo_code": (
        StreamKind("The DC servo's code.", unit="DAC steps"),
        lambda record: record.servo_code,
    ),
    "range_code": (
        StreamKind("The auto-ranging loop's code.", unit="DAC steps"),
        lambda record: record.dac_code - record.servo_code,
    ),
    "servo_sum": (
        StreamKind("The servo's accumulator, after its shift.", 2.0**-spec.WORD_FRACTION_BITS),
        lambda record: record.sum,
    ),
    "search_bits": (
        StreamKind("The bits that the offset search has yet to decide.", unit="bits"),
        lambda record: record.search_bits,
    ),
}
