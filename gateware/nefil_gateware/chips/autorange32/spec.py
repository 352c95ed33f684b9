"""autorange32's widths, rates and registers."""

from enum import IntEnum
from pathlib import Path

from nefil_gateware.dsp import sar_spec
from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, LEVEL_BITS, VOLTAGE_BITS
from nefil_gateware.word_pins import word_pins

CHANNELS = 32
CONVERSION_RATE_HZ = 2_500_000 / 13
TICK_RATE_HZ = CONVERSION_RATE_HZ / CHANNELS
NOISE_STREAM = FIRST_CHIP_STREAM
CROSSTALK_SHIFT = 10
"""Bits that a neighbour's voltage loses before it is scaled, and again after."""

DAC_BITS, DAC_LIMIT = 9, 255
DECIMATION, CIC_BITS = 16, 18
WORD_FRACTION_BITS = 4
"""A decimated word counts sixteenths of a code."""
SUM_BITS = 26
MISSED_CODES = 384
"""A search that ends with a mean this far from zero has not brought the channel into range."""
ALPHA_UNITY_BITS = 6
STEP_FRACTION_BITS = 4

LINES = ("data", "dac", "servo", "sum")
"""A channel's record: one 16-bit word on each line."""
CODE_SHIFT = 16 - DAC_BITS
"""The words ``dac`` and ``servo`` hold their code at the top."""
CLIPPED, RANGED = 1, 2
"""Flags of ``dac``: in this frame the converter reached a rail; the ranging code was not zero."""
SEARCH_BITS_MASK = 0xF
"""In ``servo``: the bits that the search has yet to decide."""
PACKED = {"code": 10, "search_bits": 4, "servo_code": DAC_BITS, "dac_code": DAC_BITS}
"""A Mode-2 record without its sum, in 32 bits from bit 0 up. Its flags follow from these."""


class Servo(IntEnum):
    OFF = 0
    SEARCH = 1
    LINEAR = 2


class Release(IntEnum):
    """When the ranging code returns to zero."""

    RESIDUAL = 0
    ACCUMULATED = 1
    PRINTED = 2


CONTROLS = (
    Register("loops_run", 1, "Set by the firmware. 0 clears both loops, and 1 starts the search."),
    Register("full_rate", 1, "1 is Mode-2: every code leaves, undecimated.", live=False),
    Register("delta", 1, "1 codes each word against the channel before.", live=False),
    Register("servo", 2, "0 off, 1 search and track, 2 linear.", limits=(0, 2), live=False),
    Register("servo_window", 10, "Words in a window, less one.", live=False),
    Register("servo_shift", 5, "The sum's shift, less four.", limits=(0, 16)),
    Register("servo_limit", SUM_BITS - 1, "Where the sum saturates."),
    Register("servo_threshold", 10, "The mean that makes tracking step, in codes."),
    Register("hand_over", 1, "1 lets it take over a lasting ranging code, a step a window."),
    Register("ranging", 1, "1 closes the auto-ranging loop after the search."),
    Register("range_threshold", 9, "The dead zone's edge, in codes."),
    Register("range_shift", 4, "α is 2^(6 − this).", limits=(0, 14)),
    Register("range_truncate", 1, "1 rounds a correction towards zero, and 0 away from it."),
    Register("range_whole", 1, "1 feeds back the whole code, and 0 its excess."),
    Register("range_release", 2, "0 by residual, 1 by code, 2 by increment.", limits=(0, 2)),
    Register("range_tolerance", 8, "DAC steps that count as none, for releases 1 and 2."),
    Register("range_step", 11, "Codes in a DAC step, in sixteenths, for release 0."),
)
"""The back-end's static inputs."""


class Autorange32(ChipDesign):
    """``stages`` is the clocks that a conversion takes. Only the lines' widths depend on it: at 16
    each carries a bit a clock."""

    name = "autorange32"
    max_channels = CHANNELS
    bring_up_frames = DECIMATION
    stage_choices = (2, 8, 16)
    core = "nefil_gateware.chips.autorange32.core:Autorange32Core"
    driver = Path(__file__).with_name("driver.c")

    def __init__(self, ticks_per_frame: int, packed: bool = False) -> None:
        self.words_per_channel = 2 if packed else len(LINES)
        self.ticks_per_frame = ticks_per_frame
        self.frame_rate_hz = TICK_RATE_HZ / ticks_per_frame

    def padded_channels(self, channels: int) -> int:
        # The multiplexer visits all its inputs, used or not.
        return CHANNELS

    def default_stages(self, channels: int) -> int:
        return self.stage_choices[0]

    def pins(self, stages: int) -> dict[str, Pin]:
        return word_pins(LINES, self.clocks_per_slot(stages))

    def clocks_per_slot(self, stages: int) -> int:
        return stages

    def min_slots(self, stages: int) -> int:
        return CHANNELS

    def registers(self, channels: int) -> list[Register]:
        return [
            Register("frame_ticks", 5, "16 in Mode-1, 1 in Mode-2.", limits=(1, 16), live=False),
            Register("packed", 1, "1 makes the capture pack Mode-2's records.", live=False),
            Register("search", 16, "Any change makes the firmware start the search again."),
            Register("bipolar", 1, "1 senses each site against the one before.", live=False),
            Register("crosstalk", 17, "The share of the site before, in 2^-20."),
            Register(
                "dac_law",
                VOLTAGE_BITS,
                "Voltage steps for each code, in two's complement.",
                signed=True,
                count=1 << DAC_BITS,
                live=False,
            ),
            *sar_spec.REGISTERS,
            Register("amplifier_noise_on", 1, "1 adds the amplifier's noise."),
            Register("amplifier_white", LEVEL_BITS, "Rms of a tick, in voltage steps."),
            Register("amplifier_pink", LEVEL_BITS, "The same, before the 1/f filter."),
            *CONTROLS,
            Register("search_bits", 4, "Bits that the search has yet to decide.", read_only=True),
            Register("search_missed", CHANNELS, "Channels that it left out.", read_only=True),
            Register("port_locked", 1, "The capture has found the frames.", read_only=True),
            Register("port_faults", 16, "Frame markers out of place.", read_only=True),
        ]


DESIGNS = {1: Autorange32(DECIMATION), 2: Autorange32(1)}
"""By mode. One build runs both."""
PACKED_DESIGN = Autorange32(1, packed=True)
