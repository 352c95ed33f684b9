"""From the chip's two bands to voltages at the electrode, which add up to the input."""

import numpy as np

from nefil.chip import Decoded, Settings
from nefil.chips.chopper16.probes import PROBES, Record
from nefil.chips.chopper16.settings import lfp_shift
from nefil_gateware.chips.chopper16 import spec

_UNITY = 512
"""The weight of a path that gives one code for a fine step."""


def _int16(steps: np.ndarray) -> np.ndarray:
    return steps.clip(-(1 << 15), (1 << 15) - 1).astype(np.int16)


class Bands:
    """The feedback DAC is the reference. The spike band is divided by the gain that the chip has
    learnt, and so counts eighths of a fine step whatever the amplifier's true gain."""

    def __init__(self, channels: int, settings: Settings) -> None:
        self._probes, self._lfp_shift = settings["probes"], lfp_shift(settings)

    def decode(self, words: np.ndarray) -> Decoded:
        record = Record(words)
        calibrating = record.status("task") != 0
        weight = np.where(
            calibrating, spec.NOMINAL_WEIGHT, record.line("gain") >> spec.WEIGHT_PROBE_BITS
        )
        # A frame that was lost before any came holds zeros.
        spikes = np.rint(record.line("ap") * float(_UNITY) / np.maximum(weight, 1))
        field = record.feedback + (1 << self._lfp_shift >> 1) >> self._lfp_shift
        signal, lfp = _int16(spikes), _int16(field)
        probes = {name: PROBES[name][1](record).astype(np.int16) for name in self._probes}
        return Decoded(
            signal, {"lfp": lfp, **probes}, calibrating | (lfp != field) | (signal != spikes)
        )

    def change(self, settings: Settings) -> None:
        """The words carry all that their scale depends on."""
