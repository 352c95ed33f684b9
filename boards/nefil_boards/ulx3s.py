"""Radiona ULX3S, the 85F model."""

from typing import Any

from litex_boards.platforms import radiona_ulx3s

from nefil_boards.board import Capacity
from nefil_boards.flow.ecp5 import Ecp5
from nefil_boards.flow.open_board import OpenBoard
from nefil_boards.link import serial
from nefil_gateware.spec import Buffers

CAPACITIES = {
    "rhd2132": Capacity(64, stages=1, tones=1, sources=("offset", "noise")),
    "rhd2164": Capacity(64, stages=1, tones=1, sources=("offset", "noise")),
    "sigma512": Capacity(512, stages=2, tones=2, sources=("offset", "noise", "replay")),
}
_PLACES = [f"J1 {side}{pair}" for pair in range(7) for side in ("GP", "GN")]
_BALLS = "B11 C11 A10 A11 A9 B10 B9 C10 A7 A8 C8 B8 C6 C7"
HEADER = dict(zip(_PLACES, _BALLS.split(), strict=True))


class Ulx3s(OpenBoard):
    name = "ulx3s"
    summary = "Radiona ULX3S 85F"
    device = "LFE5U-85F-6"
    family = Ecp5("85k", "CABGA381", speed=6)
    programmer = ("--board", "ulx3s")
    oscillator, oscillator_hz = "clk25", 25e6
    clock_hz = 37.5e6
    link = serial(3_000_000)
    buffers = Buffers(packets=16, feed_words=2048)
    capacities = CAPACITIES
    header = HEADER
    clock_places = ("J1 GP0", "J1 GP1")

    def platform(self) -> Any:
        return radiona_ulx3s.Platform(device="LFE5U-85F", revision="2.0")


BOARD = Ulx3s()
