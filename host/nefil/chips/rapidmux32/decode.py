"""From each channel's two words to its samples, and to the offset that its DACs take away."""

import numpy as np

from nefil.chip import Decoded, Settings
from nefil.chips.rapidmux32.die import FINE_STEP_V, dac_levels_v
from nefil.chips.rapidmux32.settings import TOP_CODE
from nefil.recording import StreamKind
from nefil_gateware.chips.rapidmux32 import spec

OFFSET = StreamKind(
    "What the offset DACs take away, by their nominal steps.", FINE_STEP_V / 2 * 1e6, "uV"
)
_SEARCHING = 1 << spec.CODE_BITS
_OFFSET_STEPS = np.rint(np.add.outer(*dac_levels_v(0, 0.0, True)).ravel() / (FINE_STEP_V / 2))


def overloaded(words: np.ndarray) -> np.ndarray:
    """A search runs the converter into its ends on purpose, and is marked in its own way."""
    results = words[:, ::2]
    ends = (results >= TOP_CODE - 1) | (results <= -TOP_CODE)
    return ends & (words[:, 1::2] & _SEARCHING == 0) if ends.any() else ends


class Demultiplexed:
    def __init__(self) -> None:
        self._offsets = _OFFSET_STEPS.astype(np.int16)

    def decode(self, words: np.ndarray) -> Decoded:
        results, status = (np.ascontiguousarray(words[:, n::2]) for n in range(2))
        offsets = self._offsets.take(status & _SEARCHING - 1)
        return Decoded(results, {"offset": offsets}, status & _SEARCHING != 0)

    def change(self, settings: Settings) -> None:
        """Nothing is remembered from one sample to the next."""
