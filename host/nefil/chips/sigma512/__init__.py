"""The 512-channel sigma-delta array of Papadopoulou, Hermiz, Grace and Denes, Sensors, 2024."""

from nefil.chips.sigma512.chip import Sigma512
from nefil.chips.sigma512.sawtooth import remove_sawtooth

CHIP = Sigma512()

__all__ = ["CHIP", "remove_sawtooth"]
