"""TUL PYNQ-Z2."""

from typing import Any

from litex_boards.platforms import tul_pynq_z2

from nefil_boards.board import Capacity
from nefil_boards.header import pmod
from nefil_boards.zynq.board import ZynqBoard
from nefil_boards.zynq.layout import IO_PLL_HZ
from nefil_gateware.spec import Buffers

CAPACITIES = {"sigma512": Capacity(channels=512, stages=64)}


class PynqZ2(ZynqBoard):
    name = "pynq_z2"
    summary = "TUL PYNQ-Z2"
    device = "XC7Z020-1CLG400"
    clock_hz = IO_PLL_HZ / 14
    buffers = Buffers(packets=32, feed_words=8192)
    capacities = CAPACITIES
    header = pmod("PMODA", "Y18 Y19 Y16 Y17 U18 U19 W18 W19") | pmod(
        "PMODB", "W14 Y14 T11 T10 V16 W16 V12 W13"
    )

    def platform(self) -> Any:
        return tul_pynq_z2.Platform()


BOARD = PynqZ2()
