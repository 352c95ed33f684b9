"""What the experiments share."""

from typing import Any

import numpy as np

from nefil.recording import Recording

Table = dict[str, Any]

OFFSETS_V = np.linspace(-0.05, 0.05, 16)
OFFSETS = [{"kind": "offset", "level": v, "channels": str(n)} for n, v in enumerate(OFFSETS_V)]
FASTEST_HZ = 9306.6
"""The paper's fastest tone."""


def sine(frequency_hz: float, amplitude_v: float, **keys: Any) -> Table:
    return {"kind": "sine", "frequency": frequency_hz, "amplitude": amplitude_v, **keys}


def times_s(recording: Recording) -> np.ndarray:
    return np.arange(len(recording)) / recording.rate_hz


def both_bands_uv(recording: Recording) -> np.ndarray:
    return recording.microvolts + recording.streams["lfp"].values
