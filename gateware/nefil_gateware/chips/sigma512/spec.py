"""sigma512's widths, rates and registers."""

from enum import IntEnum
from pathlib import Path
from types import MappingProxyType

from nefil_gateware.capture.spec import subset_registers
from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, LEVEL_BITS, SITE

MODULE_CHANNEL_BITS = 9
MODULE_CHANNELS = 1 << MODULE_CHANNEL_BITS
MAX_MODULES = 8

MODULATOR_RATE_HZ = 7_680_000
STEPS_PER_TICK = 64
"""The modulator's input is held for this many of its clocks."""
CIC_ORDER = 3
CIC_DECIMATION = 128
CIC_BITS = 22
MOST_CIC_CUT = 4
"""Bits by which the CIC can be narrowed, to see what that does."""
WORD_BITS = 14
ADC_SPAN_V = 1.0

GAINS = (5, 10, 20, 50, 100, 200)
AAF_CODES = 64
BIAS_CODES = 32
MAX_CLOCK_DIVIDER = 30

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

THRESHOLD_BITS = 8
"""The offset calibration's threshold spans half the converter's range."""
CAPACITOR_BITS, CAPACITOR_FRACTION_BITS = 35, 6
"""The storage capacitor holds ±1 V, in fractions of a voltage step."""
RESET_STEP_BITS = 19
"""The reset current moves the capacitor by up to 0.98 mV a tick."""
LEAKAGE_BITS = 16

DAC_BITS, DAC_SHIFT = 12, 5
"""The plating DAC's magnitude, and its step in the electrode's current steps: 58 pA."""
PIXELS_PER_WORD = 8
SOURCE, SINK = 1, 2
"""A pixel's two switches."""
WAVE_BITS = 14
"""A sequence's wave spans ±2^14."""
SINE_TERMS = (25728, 10523, 1179)
"""A quarter cycle of the sine as a·x − b·x³ + c·x⁵, in 2^-14."""
ADMITTANCE_BITS, GROWTH_FRACTION_BITS = 31, 12
"""A site's admittance is 2^31 over its scale."""
NOISE_ROOT_BITS = 7
"""Fraction bits of the square root of a site's scale."""
PLATING_FRAMES = 1024
"""Plated sites get their new impedance at multiples of this."""

OPERATION_BITS, ADDRESS_BITS, DATA_BITS = 3, 7, 16
MESSAGE_BITS = OPERATION_BITS + ADDRESS_BITS + DATA_BITS


class Operation(IntEnum):
    """On the two wires. The first three are for the module that holds the token."""

    WRITE = 0
    READ = 1
    PASS = 2
    BROADCAST = 4
    RECALL = 5
    """The token goes back to module 0."""


class Wave(IntEnum):
    NONE = 0
    CONSTANT = 1
    TRIANGLE = 2
    COSINE = 3


def module_count(channels: int) -> int:
    return -(-channels // MODULE_CHANNELS)


def module_settings(modules: int = 1) -> list[Register]:
    """What the firmware is to send to each module. A setting's place is its address there."""
    facts: list[tuple[str, int, str, tuple[int, int] | None]] = [
        ("gain", 3, "Gain code: 5, 10, 20, 50, 100, 200.", (0, len(GAINS) - 1)),
        ("aaf", 6, "Code of the anti-aliasing filter's DAC.", None),
        ("amplifier_bias", 5, "Code of the amplifiers' bias DAC.", None),
        ("converter_bias", 5, "Code of the converters' bias DAC.", None),
        ("offset_threshold", THRESHOLD_BITS, "In 2^-9 V; 0 turns the calibration off.", None),
        ("clock_divider", 5, "Of the 7.68 MHz clock.", (0, MAX_CLOCK_DIVIDER)),
    ]
    return [Register(name, bits, doc, count=modules, limits=to) for name, bits, doc, to in facts]


SETTING_NAMES = tuple(each.name for each in module_settings())
DAC_ADDRESS = len(SETTING_NAMES)
"""The plating DAC: its magnitude, and above it a bit that swaps every source and sink."""
PIXELS_ADDRESS = 1 << ADDRESS_BITS - 1

LANES = 2
LANE_BITS_PER_CLOCK = 4
LANE_WORD_BITS = 32
CHANNELS_PER_BEAT = 2 * LANES
"""A beat is one word on every lane."""
MODULE_BEATS = MODULE_CHANNELS // CHANNELS_PER_BEAT
MIN_BEATS = 3
"""With fewer in a frame, a lane one word early looks like a lane one word late."""

PINS = {"strobe": Pin("The lanes carry four bits each.")} | {
    f"lane{lane}": Pin(
        f"Word k has channels 4k + {2 * lane} and 4k + {2 * lane + 1}. The earliest bit is bit 0.",
        LANE_BITS_PER_CLOCK,
        LANE_WORD_BITS,
        msb_first=False,
    )
    for lane in range(LANES)
}

STATE_CLOCKS = 5
"""What reading, limiting and storing a modulator's state add to its passes."""


class Sigma512(ChipDesign):
    name = "sigma512"
    max_channels = MAX_MODULES * MODULE_CHANNELS
    frame_rate_hz = MODULATOR_RATE_HZ / CIC_DECIMATION
    ticks_per_frame = CIC_DECIMATION // STEPS_PER_TICK
    bring_up_frames = 32
    stage_choices = (2, 4, 8, 16, 32, 64)
    noise_switch = "amplifier_noise_on"
    merges_stages = True
    flat_slots = MIN_BEATS * CHANNELS_PER_BEAT
    core = "nefil_gateware.chips.sigma512.core:Sigma512Core"
    driver = Path(__file__).with_name("driver.c")
    constants = MappingProxyType(
        {
            "MODULE_CHANNELS": MODULE_CHANNELS,
            "MAX_MODULES": MAX_MODULES,
            "LANES": LANES,
            "CHANNELS_PER_BEAT": CHANNELS_PER_BEAT,
            "MIN_BEATS": MIN_BEATS,
            "SETTING_COUNT": len(SETTING_NAMES),
            "DAC_ADDRESS": DAC_ADDRESS,
            "DAC_BITS": DAC_BITS,
            "PIXELS_ADDRESS": PIXELS_ADDRESS,
            "PIXELS_PER_WORD": PIXELS_PER_WORD,
            "ADDRESS_BITS": ADDRESS_BITS,
            "DATA_BITS": DATA_BITS,
            "MESSAGE_BITS": MESSAGE_BITS,
            "WAVE_BITS": WAVE_BITS,
            "ADMITTANCE_BITS": ADMITTANCE_BITS,
            "GROWTH_FRACTION_BITS": GROWTH_FRACTION_BITS,
            "NOISE_ROOT_BITS": NOISE_ROOT_BITS,
            "PLATING_FRAMES": PLATING_FRAMES,
            "SITE_SCALE_BITS": SITE["scale"],
            **{f"SINE_TERM_{2 * n + 1}": term for n, term in enumerate(SINE_TERMS)},
            **{f"WIRE_{each.name}": each.value for each in Operation},
            **{f"WAVE_{each.name}": each.value for each in Wave},
        }
    )

    @property
    def default_channels(self) -> int:
        return MODULE_CHANNELS

    def padded_channels(self, channels: int) -> int:
        whole = (channels - 1) // MODULE_CHANNELS * MODULE_CHANNELS
        beats = max(-(-(channels - whole) // CHANNELS_PER_BEAT), MIN_BEATS)
        return whole + beats * CHANNELS_PER_BEAT

    def useful_stages(self, channels: int) -> int:
        # A tick lasts 64 clocks or more at any depth, so stages beyond the channels stand idle.
        return max(stages for stages in self.stage_choices if stages <= channels)

    def frame_records(self, channels: int) -> int:
        return self.padded_channels(channels) // CHANNELS_PER_BEAT

    def record_channels(self, record: int) -> range:
        return range(record * CHANNELS_PER_BEAT, (record + 1) * CHANNELS_PER_BEAT)

    def pins(self, stages: int) -> dict[str, Pin]:
        return PINS

    def clocks_per_slot(self, stages: int) -> int:
        return STEPS_PER_TICK // stages

    def min_slots(self, stages: int) -> int:
        passes = self.clocks_per_slot(stages)
        return stages + 1 + -(-STATE_CLOCKS // passes)

    def registers(self, channels: int) -> list[Register]:
        modules = module_count(channels)
        return [
            *module_settings(modules),
            *_analog_laws(channels),
            Register("cic_cut", 3, "Bits taken off the CIC's width.", limits=(0, MOST_CIC_CUT)),
            *_sequence(channels),
            *_two_wire(modules),
            Register("lanes_locked", LANES * modules, "A bit for each lane.", read_only=True),
            Register("lane_slips", 16, "Times that a lane lost its lock.", read_only=True),
            *subset_registers(self.frame_words(channels)),
        ]


def _analog_laws(channels: int) -> list[Register]:
    return [
        Register("gain_law", 17, "True gain for each code, in 2^-9.", count=len(GAINS)),
        Register("aaf_law", 16, "The pole's step for each code, in 2^-16.", count=AAF_CODES),
        Register("amplifier_noise_on", 1, "1 adds the amplifier's noise."),
        Register(
            "amplifier_white",
            LEVEL_BITS,
            "Rms of a tick for each bias code, in voltage steps.",
            count=BIAS_CODES,
        ),
        Register("amplifier_pink", LEVEL_BITS, "Rms of a tick before the 1/f filter."),
        Register(
            "leakage",
            LEAKAGE_BITS,
            "The storage capacitor's drift in 2^-6 voltage steps, each 1/120 ms.",
            signed=True,
            count=channels,
        ),
    ]


def _sequence(channels: int) -> list[Register]:
    words = -(-channels // PIXELS_PER_WORD)
    return [
        Register("sequence_wave", 2, "On the plating DAC: none, constant, triangle, cosine."),
        Register("sequence_id", 32, "Any change starts it afresh."),
        Register("sequence_earliest", 10, "It starts no sooner than this frame."),
        Register("sequence_frames", 31, "Its length."),
        Register("sequence_hold", 24, "Frames between two codes."),
        Register("sequence_step", 32, "Phase between two codes, in 2^-32 cycles."),
        Register("sequence_centre", DAC_BITS + 2, "In half codes.", signed=True),
        Register("sequence_swing", DAC_BITS + 2, "The wave's peak, likewise.", signed=True),
        Register("plating_pixels", DATA_BITS, "Two bits a pixel: source, sink.", count=words),
        Register("plating_growth", 32, "Admittance that a frame of the sequence adds, in 2^-12."),
        Register("plating_limit", ADMITTANCE_BITS, "The most admittance that plating gives."),
        Register("plating_noise", 24, "electrode_level over the root of a site's scale, in 2^-7."),
        Register(
            "plating_admittance",
            ADMITTANCE_BITS,
            "The firmware's: 2^31 over a site's scale, or 0 until it is plated.",
            count=channels,
            live=False,
        ),
    ]


def _two_wire(modules: int) -> list[Register]:
    return [
        Register("unplugged", modules, "A bit for each module that is off the wires.", live=False),
        Register(
            "wire_message",
            MESSAGE_BITS + 1,
            "The firmware's: sent when the top bit flips.",
            live=False,
        ),
        Register(
            "wire_reply",
            DATA_BITS + 2,
            "From bit 0: no acknowledgement, the data, the last message's top bit.",
            read_only=True,
            private=True,
        ),
        Register(
            "read_back",
            DATA_BITS,
            "The firmware's: each module's settings, as it last read them over the wires.",
            count=modules * len(SETTING_NAMES),
            live=False,
        ),
        Register("silent_module", 4, "1 + the first that did not answer, or 0.", read_only=True),
    ]


DESIGN = Sigma512()
