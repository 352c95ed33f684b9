"""A channel's record, and the loop states that it holds."""

from collections.abc import Callable

import numpy as np

from nefil.recording import StreamKind
from nefil_gateware.chips.chopper16 import spec

_STATUS_SHIFTS = dict(
    zip(spec.STATUS, np.cumsum([0, *spec.STATUS.values()]).tolist(), strict=False)
)
_COARSE_STEP = 2.0 ** (spec.COARSE_BITS - 16)
_COARSE = "coarse steps"


class Record:
    """The fields of int16 frames × words. Each is frames × channels."""

    def __init__(self, words: np.ndarray) -> None:
        self._lines = words.reshape(len(words), -1, len(spec.LINES))

    def line(self, name: str) -> np.ndarray:
        return self._lines[..., spec.LINES.index(name)]

    def status(self, name: str) -> np.ndarray:
        return self.line("status") >> _STATUS_SHIFTS[name] & (1 << spec.STATUS[name]) - 1

    @property
    def feedback(self) -> np.ndarray:
        """The 18 bits that the two DACs took, in fine steps."""
        return self.line("lfp").astype(np.int32) << 2 | self.status("filter") >> 6


def _line(name: str) -> Callable[[Record], np.ndarray]:
    return lambda record: record.line(name)


PROBES: dict[str, tuple[StreamKind, Callable[[Record], np.ndarray]]] = {
    "word": (
        StreamKind("The spike band as the chip sends it.", 1 / spec.SAMPLES_PER_SLOT),
        _line("ap"),
    ),
    "accumulator": (
        StreamKind("The offset filter's accumulator.", _COARSE_STEP, _COARSE),
        _line("lfp"),
    ),
    "coarse_code": (
        StreamKind("The coarse DAC's code.", unit=_COARSE),
        lambda record: record.feedback + (1 << spec.FINE_BITS - 1) >> spec.FINE_BITS,
    ),
    "fine_code": (
        StreamKind("The fine DAC's code, which is applied digitally.", unit="fine steps"),
        lambda record: record.feedback.astype(np.int8),
    ),
    "offset_code": (
        StreamKind(
            "The amplifier-offset loop's integral, then its frozen code.", _COARSE_STEP, _COARSE
        ),
        _line("offset"),
    ),
    "residue": (
        StreamKind("The amplifier's offset that the frozen code leaves."),
        _line("residue"),
    ),
    "gain_weight": (
        StreamKind("The feedback path's LMS weight.", 2.0**-spec.WEIGHT_PROBE_BITS, "counts"),
        _line("gain"),
    ),
    "booster_weight": (
        StreamKind("The booster path's LMS weight.", 2.0**-spec.WEIGHT_PROBE_BITS, "counts"),
        _line("booster_gain"),
    ),
    "booster_code": (
        StreamKind("The precharge of a slot's last sample.", _COARSE_STEP, _COARSE),
        _line("booster"),
    ),
    "dropped": (
        StreamKind("The samples of a slot that the checker replaced.", unit="samples"),
        lambda record: record.status("dropped"),
    ),
    "task": (
        StreamKind("The calibration's step: 1 offset, 2 gain, 4 booster, 8 average.", unit="bits"),
        lambda record: record.status("task"),
    ),
}
