"""tiny8's widths, rates and registers. The model reads them too, so this imports no Migen."""

from pathlib import Path

from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, LEVEL_BITS, MIN_TICK_CLOCKS

ADC_BITS = 12
"""Over 1 V, which is also the stimulus's span."""
SUM_BITS = 2
"""A word is the sum of 2^2 codes."""
WORD_BITS = ADC_BITS + SUM_BITS
NOISE_STREAM = FIRST_CHIP_STREAM


class Tiny8Design(ChipDesign):
    name = "tiny8"
    max_channels = 8
    frame_rate_hz = 20_000.0
    ticks_per_frame = 1 << SUM_BITS
    bring_up_frames = 4
    core = "tiny8.gateware.core:Tiny8Core"
    driver = Path(__file__).with_name("driver.c")

    def clocks_per_slot(self, stages: int) -> int:
        return 1

    def min_slots(self, stages: int) -> int:
        return MIN_TICK_CLOCKS

    def registers(self, channels: int) -> list[Register]:
        return [
            Register("gain", 8, "The amplifier's gain."),
            Register("amplifier_white", LEVEL_BITS, "Rms of a tick's noise, in voltage steps."),
            Register("frames_captured", 32, "Since the reset.", read_only=True, private=True),
        ]


DESIGN = Tiny8Design()
