"""The model's twin of the firmware's driver: the token's round, and the film that plating grows."""

import math
from collections.abc import Mapping

import numpy as np

from nefil.chips.sigma512.sequence import directions
from nefil.driver import Driver, Port
from nefil.errors import DeviceError
from nefil_gateware.chips.sigma512 import spec
from nefil_gateware.stimulus.spec import SITE

SEQUENCE_START = "sequence_start"
"""Where the twin tells the model the frame that the firmware keeps to itself."""
_UNITY = 1 << spec.ADMITTANCE_BITS
_ROOT_SHIFT = 2 * spec.NOISE_ROOT_BITS


def silence(module: int) -> str:
    return f"module {module} does not answer the token, so neither it nor any after it can be set."


class Sigma512Driver(Driver):
    def __init__(self, port: Port) -> None:
        super().__init__(port, spec.DESIGN.bring_up_frames)
        self._id = self._start = self._frames = self._booked = self._growth = 0
        self._playing: Mapping[str, np.ndarray] = {}
        """The registers as they were when the sequence began."""
        self._admittances = np.zeros(port.peek("channels"), np.int64)
        self._film_grew = False

    def bring_up(self) -> None:
        if unplugged := self.port.peek("unplugged"):
            raise DeviceError(silence(unplugged.bit_length() - 1))
        self.changed()
        super().bring_up()

    def changed(self) -> None:
        port = self.port
        self._settle()
        port.poke(
            "read_back", np.column_stack([port.registers[n] for n in spec.SETTING_NAMES]).ravel()
        )
        if port.peek("sequence_id") != self._id:
            self._id, self._booked = port.peek("sequence_id"), 0
            self._start = max(port.frame, port.peek("sequence_earliest"))
            self._frames, self._growth = port.peek("sequence_frames"), port.peek("plating_growth")
            self._playing = port.registers
            port.poke(SEQUENCE_START, self._start)
        self._wait()

    def _wait(self) -> None:
        wanted = self._film_grew or (self._growth and self._booked < self._frames)
        frame = (self.port.frame // spec.PLATING_FRAMES + 1) * spec.PLATING_FRAMES
        self.port.call_at(frame, self._show_film if wanted else None)

    def _settle(self) -> None:
        played = min(max(self.port.frame - self._start, 0), self._frames)
        now, before = (
            self._growth * n >> spec.GROWTH_FRACTION_BITS for n in (played, self._booked)
        )
        self._booked = played
        if now == before:
            return
        sites, limit = self.port.registers["electrode_site"], self.port.peek("plating_limit")
        own = np.where(self._admittances, self._admittances, _UNITY // sites.clip(min=1))
        grows = (directions(self._playing, range(len(own))) != 0) & (own < limit)
        grows &= (sites > 0) & (sites >> SITE["scale"] == 0)
        self._admittances[grows] = np.minimum(own + now - before, limit)[grows]
        self._film_grew = True

    def _show_film(self) -> None:
        self._settle()
        port, plated = self.port, np.flatnonzero(self._admittances)
        sites = port.registers["electrode_site"].copy()
        levels = port.registers.get("electrode_level", 0 * sites).copy()
        sites[plated] = _UNITY // self._admittances[plated]
        roots = [math.isqrt(scale << _ROOT_SHIFT) for scale in sites[plated].tolist()]
        levels[plated] = port.peek("plating_noise") * np.array(roots, np.int64) >> _ROOT_SHIFT
        port.poke("electrode_site", sites)
        port.poke("electrode_level", levels)
        self._film_grew = False
        self._wait()
