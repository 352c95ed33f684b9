"""Intan's RHD2132 and RHD2164, as their data sheets describe them."""

from nefil.chips.rhd2000.chip import Rhd2000
from nefil_gateware.chips.rhd2000 import spec

RHD2132 = Rhd2000(
    spec.RHD2132,
    "Intan's 32-channel SPI chip, at its pins; up to four on a bus",
    "Intan Technologies, RHD2000 series data sheet, 2022",
)
RHD2164 = Rhd2000(
    spec.RHD2164,
    "Intan's 64-channel chip with double data rate; up to four on a bus",
    "Intan Technologies, RHD2164 data sheet, 2017, and RHD2000 series data sheet, 2022",
)
