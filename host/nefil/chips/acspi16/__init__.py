"""The 16-channel AC-coupled front end of Kim, Park, Eom and Park, Electronics, 2021."""

from nefil.chips.acspi16.chip import AcSpi16

CHIP = AcSpi16()
