"""sigma512's widths, rates and registers."""

from pathlib import Path

from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, LEVEL_BITS

MODULATOR_RATE_HZ = 7_680_000
STEPS_PER_TICK = 64
"""The modulator's input is held for this many of its clocks."""
CIC_ORDER = 3
CIC_DECIMATION = 128
CIC_BITS = 22
WORD_BITS = 14
ADC_SPAN_V = 1.0

GAINS = (5, 10, 20, 50, 100, 200)
AAF_CODES = 64

NOISE_STREAM = FIRST_CHIP_STREAM
AMPLIFIER_INPUT_BITS = 26
"""±125 mV, which the lowest gain already drives past the rails."""
GAIN_FRACTION_BITS = 9
AMPLIFIER_BITS = 24
"""The amplifier's rails are the converter's span."""
AAF_FRACTION_BITS = 16
MODULATOR_INPUT_BITS = 18
INTEGRATOR_LIMIT_BITS = (21, 23)
"""The integrators are limited to ±8 and ±32 full scales after every tick."""
INTEGRATOR_BITS = (22, 28)
"""Enough that neither wraps within a tick, from any limited state and input."""

LANES = 2
LANE_BITS_PER_CLOCK = 4
LANE_WORD_BITS = 32
CHANNELS_PER_BEAT = 2 * LANES
"""A beat is one word on every lane."""
MIN_BEATS = 3
"""With fewer in a frame, a lane one word early looks like a lane one word late."""

STATE_CLOCKS = 5
"""What reading, limiting and storing a modulator's state add to its passes."""


class Sigma512(ChipDesign):
    name = "sigma512"
    max_channels = 512
    frame_rate_hz = MODULATOR_RATE_HZ / CIC_DECIMATION
    ticks_per_frame = CIC_DECIMATION // STEPS_PER_TICK
    bring_up_frames = 32
    stage_choices = (2, 4, 8, 16, 32, 64)
    core = "nefil_gateware.chips.sigma512.core:Sigma512Core"
    driver = Path(__file__).with_name("driver.c")

    def padded_channels(self, channels: int) -> int:
        return max(-(-channels // CHANNELS_PER_BEAT), MIN_BEATS) * CHANNELS_PER_BEAT

    def default_stages(self, channels: int) -> int:
        # A tick lasts 64 clocks or more at any depth, so stages beyond the channels stand idle.
        return max(stages for stages in self.stage_choices if stages <= channels)

    def clocks_per_slot(self, stages: int) -> int:
        return STEPS_PER_TICK // stages

    def min_slots(self, stages: int) -> int:
        passes = self.clocks_per_slot(stages)
        return stages + 1 + -(-STATE_CLOCKS // passes)

    def registers(self, channels: int) -> list[Register]:
        return [
            Register("gain", 3, "Gain code: 5, 10, 20, 50, 100, 200.", limits=(0, len(GAINS) - 1)),
            Register("aaf", 6, "Code of the anti-aliasing filter's DAC."),
            Register("gain_law", 17, "True gain for each code, in 2^-9.", count=len(GAINS)),
            Register("aaf_law", 16, "The pole's step for each code, in 2^-16.", count=AAF_CODES),
            Register("amplifier_noise_on", 1, "1 adds the amplifier's noise."),
            Register("amplifier_white", LEVEL_BITS, "Rms of a tick, in voltage steps."),
            Register("amplifier_pink", LEVEL_BITS, "The same, before the 1/f filter."),
            Register("lanes_locked", LANES, "A bit for each lane in lock.", read_only=True),
            Register("lane_slips", 16, "Times that a lane lost its lock.", read_only=True),
        ]


DESIGN = Sigma512()
