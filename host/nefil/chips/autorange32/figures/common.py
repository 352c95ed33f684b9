"""What the experiments share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nefil.measure import fit_sine3
from nefil.recording import Recording
from nefil_gateware.dsp.sar_spec import HIGHEST_CODE

Table = dict[str, Any]

MODE_1: Table = {"mode": 1, "servo": "off", "highpass_shift": 0}
MODE_2: Table = {"mode": 2, "servo": "off", "delta": False, "probes": ["word"]}
"""For inputs with no offset, which need no search. Mode-1 is then the decimator's own output."""


def sine(frequency_hz: float, amplitude_v: float, **keys: Any) -> Table:
    return {"kind": "sine", "frequency": frequency_hz, "amplitude": amplitude_v, **keys}


def each(signals: Iterable[Table]) -> list[Table]:
    """The first signal on channel 0, the second on channel 1, and so on."""
    return [signal | {"channels": str(channel)} for channel, signal in enumerate(signals)]


def from_zero(signals: Iterable[Table]) -> list[Table]:
    """Changes that keep the signals out of the start-up."""
    return [{"at": 0, "signal": list(signals)}]


def times_s(recording: Recording) -> np.ndarray:
    return np.arange(len(recording)) / recording.rate_hz


def clipped(recording: Recording) -> np.ndarray:
    """Of a Mode-2 recording with the probe ``word``."""
    codes = recording.streams["word"].steps
    return np.asarray((codes >= HIGHEST_CODE) | (codes < -HIGHEST_CODE))


def without_tone_uv(recording: Recording, frequency_hz: float) -> np.ndarray:
    angles = 2 * np.pi * frequency_hz * times_s(recording)
    fits = (fit_sine3(column, recording.rate_hz, frequency_hz) for column in recording.microvolts.T)
    tones = [fit.offset_uv + fit.amplitude_uv * np.sin(angles + fit.phase_rad) for fit in fits]
    return recording.microvolts - np.column_stack(tones)


def last_before(levels: np.ndarray, failed: ArrayLike) -> float:
    """The highest of rising levels below the first that failed. NaN unless the sweep spans it."""
    first = int(np.argmax(failed))
    return float(levels[first - 1]) if first else np.nan
