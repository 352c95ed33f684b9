"""A channel's record, and the loop states that it holds."""

from collections.abc import Callable
from itertools import accumulate

import numpy as np

from nefil.chip import Settings
from nefil.recording import StreamKind
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp.sar_spec import HIGHEST_CODE, LOWEST_CODE


def is_packed(settings: Settings) -> bool:
    return settings["mode"] == 2 and "servo_sum" not in settings["probes"]


class Record:
    """The fields of int16 frames × words. Each is frames × channels."""

    def __init__(self, words: np.ndarray, settings: Settings) -> None:
        if is_packed(settings):
            self._unpack(np.ascontiguousarray(words).view(np.int32))
            return
        lines = words.reshape(len(words), -1, len(spec.LINES))
        self.data, dac, servo, self.sum = np.moveaxis(lines, -1, 0)
        self.dac_code, self.servo_code = dac >> spec.CODE_SHIFT, servo >> spec.CODE_SHIFT
        self.search_bits = servo & spec.SEARCH_BITS_MASK
        self.clipped, self.ranged = dac & spec.CLIPPED != 0, dac & spec.RANGED != 0

    def _unpack(self, words: np.ndarray) -> None:
        widths = spec.PACKED.values()
        self.data, search_bits, self.servo_code, self.dac_code = (
            (words << 32 - end >> 32 - bits).astype(np.int16)
            for bits, end in zip(widths, accumulate(widths), strict=True)
        )
        self.search_bits = search_bits & spec.SEARCH_BITS_MASK
        self.clipped = (self.data == LOWEST_CODE) | (self.data == HIGHEST_CODE)
        self.ranged = self.dac_code != self.servo_code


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
