"""The rapidly multiplexed front end of Sharma et al., Micromachines, 2018."""

from nefil.chips.rapidmux32.chip import RapidMux32

CHIP = RapidMux32()
