"""The rows of 16-bit samples that the host feeds to the replay."""

from dataclasses import dataclass

import numpy as np

from nefil.formats import Source
from nefil_gateware.dsp.tables import KERNEL_TAPS
from nefil_gateware.stimulus.spec import REPLAY_PHASE_BITS, REPLAY_SAMPLE_BITS, VOLTS_PER_STEP

_UNITY = 1 << REPLAY_SAMPLE_BITS - 1
_READ_VALUES = 1 << 20


@dataclass(frozen=True)
class Track:
    """Some channels of a file, and the electrodes that they go to."""

    source: Source
    columns: tuple[int, ...]
    channels: tuple[int, ...]
    gain: float
    loop: bool

    def peaks_v(self) -> np.ndarray:
        return self.source.peaks_uv()[list(self.columns)] * abs(self.gain) * 1e-6

    def volts(self, start: int, stop: int) -> np.ndarray:
        """Before the file its first sample holds, and after it its last, unless it loops."""
        wanted, length = np.maximum(np.arange(start, stop), 0), self.source.samples
        wanted = wanted % length if self.loop else np.minimum(wanted, length - 1)
        most = max(_READ_VALUES // self.source.channels, 1)
        cuts = {*(np.flatnonzero(np.diff(wanted) < 0) + 1), *range(most, len(wanted), most)}
        parts = [
            self.source.read(part[0], part[-1] + 1)[:, self.columns][part - part[0]]
            for part in np.split(wanted, sorted(cuts))
        ]
        return np.concatenate(parts) * (self.gain * 1e-6)


class ReplayFeed:
    """Row r holds one sample of each of the first ``2 × pairs`` channels.

    Each channel is scaled to its own peak, so its samples do not depend on the other channels.
    The rows before the file fill the interpolator, and put the file's first sample at time zero.
    """

    def __init__(self, rate_hz: float, tick_rate_hz: float, zero_tick: int) -> None:
        self.rate_hz = rate_hz
        self.step = round(rate_hz / tick_rate_hz * (1 << REPLAY_PHASE_BITS))
        travelled = (zero_tick - KERNEL_TAPS + 1) * self.step
        self.phase = -travelled % (1 << REPLAY_PHASE_BITS)
        self._lead = KERNEL_TAPS // 2 - 1 + (travelled + self.phase >> REPLAY_PHASE_BITS)
        self._tracks: list[Track] = []
        self.pairs = 0
        self.levels = np.zeros(0, np.int64)

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for track in self._tracks for note in track.source.notes))

    def add(self, track: Track) -> None:
        self._tracks.append(track)
        self.pairs = max(self.pairs, max(track.channels) // 2 + 1)
        peaks_v = np.zeros(2 * self.pairs)
        for each in self._tracks:
            peaks_v[list(each.channels)] += each.peaks_v()
        self.levels = np.ceil(peaks_v / VOLTS_PER_STEP * _UNITY / (_UNITY - 1)).astype(np.int64)

    def rows(self, start: int, stop: int) -> np.ndarray:
        volts = np.zeros((stop - start, 2 * self.pairs))
        for track in self._tracks if stop > start else ():
            volts[:, track.channels] += track.volts(start - self._lead, stop - self._lead)
        volts *= _UNITY / VOLTS_PER_STEP / np.maximum(self.levels, 1)
        return np.rint(volts).astype("<i2")

    def words(self, start: int, count: int) -> np.ndarray:
        """The rows as one stream of 32-bit words, from word ``start`` on."""
        first, skipped = divmod(start, self.pairs)
        rows = self.rows(first, -(-(start + count) // self.pairs))
        return rows.view("<u4").ravel()[skipped : skipped + count]
