"""A 16-channel chopped, time-shared front end with a digital offset filter."""

from nefil.chips.chopper16.chip import Chopper16

CHIP = Chopper16()
