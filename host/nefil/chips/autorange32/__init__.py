"""A 32-channel multiplexed ECoG front end with a DC servo and an auto-ranging loop."""

from nefil.chips.autorange32.chip import Autorange32

CHIP = Autorange32()
