"""Sipeed Tang Nano 20K."""

from typing import Any

from litex_boards.platforms import sipeed_tang_nano_20k

from nefil_boards.board import Capacity
from nefil_boards.flow.gowin import Gw2ar18
from nefil_boards.flow.open_board import OpenBoard
from nefil_boards.link import serial
from nefil_gateware.spec import Buffers

CAPACITIES = {
    "acspi16": Capacity(16, stages=1, tones=1, sources=("offset",)),
    "rhd2132": Capacity(32, stages=1, tones=1, sources=("offset",)),
    "sigma512": Capacity(512, stages=2, tones=1, sources=("offset",)),
}
HEADER = {f"J6 {pin}": str(pin) for pin in (73, 74, 75, 85, 77, 27, 28, 25, 26, 29, 30, 31, 15, 16)}
"""One side of the board. Pins 15 and 16 also light an LED each."""


class TangNano20k(OpenBoard):
    name = "tang_nano_20k"
    summary = "Sipeed Tang Nano 20K"
    device = "GW2AR-18C"
    family = Gw2ar18("GW2AR-LV18QN88C8/I7")
    programmer = ("--board", "tangnano20k")
    oscillator, oscillator_hz = "clk27", 27e6
    clock_hz = 27e6
    link = serial(3_000_000)
    buffers = Buffers(packets=8, feed_words=512)
    capacities = CAPACITIES
    header = HEADER
    clock_places = ("J6 77",)
    compact = True

    def platform(self) -> Any:
        return sipeed_tang_nano_20k.Platform(toolchain="apicula")


BOARD = TangNano20k()
