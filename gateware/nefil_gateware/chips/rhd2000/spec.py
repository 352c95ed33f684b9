"""The RHD2000 chips' widths, rates, commands and registers.

A *core* is 32 amplifiers with their ADC: an RHD2132 has one, and an RHD2164 two. A *scan* converts
each amplifier once, and is a frame of emulated time.
"""

from collections.abc import Sequence
from enum import IntEnum
from pathlib import Path
from types import MappingProxyType

from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, OutsideClock, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, VOLTAGE_BITS

AMPLIFIERS = 32
MOST_CHIPS = 4
"""They share CS, SCLK and MOSI, and each has a MISO."""
WORD_BITS = 16
MAX_SCLK_HZ, MISO_WITHIN_S = 24e6, 12e-9

CONVERT, WRITE, READ = 0x0000, 0x8000, 0xC000
CALIBRATE, CLEAR = 0x5500, 0x6A00
CALIBRATION_WORDS = 9
PIPELINE_WORDS = 2
NEXT_AMPLIFIER = 63
SENSORS = {"aux1": 32, "aux2": 33, "aux3": 34, "supply": 48, "temperature": 49}
"""The ADC's other channels."""
READINGS = ("aux1", "aux2", "aux3", "supply", "temperature_a", "temperature_b")
"""What they can give. The temperature is the difference of two readings."""
FIRST_POWER_REGISTER = 14
MARKER_REGISTER, MARKERS = 59, (53, 58)
"""An RHD2164's two streams differ here."""

SPARE_WORDS = 3
SCAN_WORDS = AMPLIFIERS + SPARE_WORDS
TICKS_PER_SCAN = 7
WORDS_PER_TICK = SCAN_WORDS // TICKS_PER_SCAN
CLOCKS_PER_WORD = 2 * WORD_BITS + 3
"""Of the SoC's own master: two an SCLK, one more with CS low, and two with it high."""
_FRAME_SLACK_CLOCKS = 250
"""From a scan's first word to the next frame's first tick, and from its last to its samples."""
SETUP_WORDS, LOOP_SCANS = 160, 120
COMMAND_WORDS = SETUP_WORDS + LOOP_SCANS * SPARE_WORDS
LOG_ENTRIES = 512
"""The first half keeps the earliest, and the second the latest."""
COUNT_BITS = 16

NOISE_STREAM, NOISE_LEVEL_BITS = FIRST_CHIP_STREAM, 17
LEVEL_SHIFT, LEVEL_BITS = 5, 17
"""What the filters take: ±7.8 mV, in steps of 0.12 µV."""
STEP_BITS = 17
"""A filter's coefficient lies below one."""
STATE_FRACTION_BITS = 12
SLOW_OCTAVES = 8
"""The high-pass's coefficient is shifted by so much where it lies below the table."""
COMPRESSION_SHIFTS = (16, 20)
"""Fitted to the distortion: u becomes u − u³/16, where u is ±1 at ±7.8 mV."""
STEP_UV = 0.195
SAMPLER_BITS, OFFSET_BITS = 18, 11
SAMPLER_WEIGHTS = tuple(
    round(2.0 ** (LEVEL_SHIFT - VOLTAGE_BITS - 1 + SAMPLER_BITS) / (STEP_UV * 1e-6) * share)
    for share in (word / WORDS_PER_TICK for word in range(WORDS_PER_TICK + 1))
)
"""From half levels to codes, for each fifth of a tick."""
DSP_FRACTION_BITS = 16
DAC_FRACTION_BITS, DAC_MIDDLE, ZCHECK_GAIN_BITS = 9, 128, 13
ZCHECK_SCALES = {0b00: "100ff", 0b01: "1pf", 0b11: "10pf"}


class Fault(IntEnum):
    """What a master can do wrong. Each has a counter, ``spi_<name>``."""

    BROKEN_WORDS = 0
    HURRIED_WORDS = 1
    UNKNOWN_COMMANDS = 2
    IGNORED_COMMANDS = 3
    UNCALIBRATED_CONVERSIONS = 4


_FAULT_DOCS = {
    Fault.BROKEN_WORDS: "Times that CS rose after other than 16 clocks.",
    Fault.HURRIED_WORDS: "Words that ended before the reply to the last was ready.",
    Fault.UNKNOWN_COMMANDS: "Commands with spare bits set, or that name no command or channel.",
    Fault.IGNORED_COMMANDS: "CONVERTs and WRITEs in the nine words after a CALIBRATE.",
    Fault.UNCALIBRATED_CONVERSIONS: "CONVERTs with no CALIBRATE since power-up or CLEAR.",
}


class Rhd2000(ChipDesign):
    frame_rate_hz = 30_000.0
    ticks_per_frame = TICKS_PER_SCAN
    bring_up_frames = 2
    merges_stages = True
    noise_switch = "amplifier_flawed"
    outside_switch = "outside_master"
    outside_clocks = (
        OutsideClock("outside_sclk", MAX_SCLK_HZ, ("miso",), MISO_WITHIN_S),
        # Only its rise clocks anything. It is timed as if a word were one SCLK long.
        OutsideClock("outside_cs_n", MAX_SCLK_HZ, ("miso", "miso_enable"), MISO_WITHIN_S),
    )
    output_enables = MappingProxyType({"miso": "miso_enable", "auxout": "auxout_enable"})
    core = "nefil_gateware.chips.rhd2000.core:Rhd2000Core"
    driver = Path(__file__).with_name("driver.c")
    recorded_channels: int | None = None
    """In a scenario's copy: the link carries no more, although whole chips run."""

    def __init__(self, name: str, cores: int, chip_id: int) -> None:
        self.name, self.cores = name, cores
        self.chip_channels = cores * AMPLIFIERS
        self.max_channels = MOST_CHIPS * self.chip_channels
        self.writable_registers = FIRST_POWER_REGISTER + self.chip_channels // 8
        self.rom = {
            **dict(enumerate(b"INTAN", 40)),
            **dict(enumerate(name.upper().encode(), 48)),
            MARKER_REGISTER: MARKERS[0] * (cores > 1),
            **dict(enumerate((1, 1, self.chip_channels, chip_id), 60)),
        }
        self.constants = {"CHIP_CHANNELS": self.chip_channels, "CHIP_ID": chip_id}

    @property
    def default_channels(self) -> int:
        return self.chip_channels

    def padded_channels(self, channels: int) -> int:
        return channels + -channels % self.chip_channels

    def frame_words(self, channels: int) -> int:
        return -(-(self.recorded_channels or channels) // 2)

    def frame_clocks(self, tick_clocks: int, channels: int) -> int:
        return max(SCAN_WORDS * CLOCKS_PER_WORD, tick_clocks + _FRAME_SLACK_CLOCKS)

    def frame_records(self, channels: int) -> int:
        return AMPLIFIERS

    def record_channels(self, record: int) -> Sequence[int]:
        return range(record, self.max_channels, AMPLIFIERS)

    def pins(self, stages: int) -> dict[str, Pin]:
        doc = "A wire a chip: the reply to the command two words back, from its top bit. " + (
            "It moves as SCLK falls."
            if self.cores == 1
            else "Core A's bit follows SCLK's rise, and core B's its fall."
        )
        return {"miso": Pin(doc, bits=WORD_BITS * self.cores, copies=MOST_CHIPS)}

    def clocks_per_slot(self, stages: int) -> int:
        return 1

    def min_slots(self, stages: int) -> int:
        return AMPLIFIERS

    def registers(self, channels: int) -> list[Register]:
        def fixed(name: str, bits: int, doc: str) -> Register:
            return Register(name, bits, doc, live=False)

        def counter(name: str, doc: str, bits: int = COUNT_BITS) -> Register:
            return Register(name, bits, doc, read_only=True)

        def log(name: str, doc: str, count: int = LOG_ENTRIES) -> Register:
            return Register(name, 32, doc, count=count, read_only=True, private=True)

        return [
            fixed("outside_master", 1, "1 gives the bus to the input pins, as at power-up."),
            fixed("link_words", 8, "The pairs of channels that go to the host."),
            Register(
                "commands",
                WORD_BITS,
                f"The SoC's master's: {SETUP_WORDS} to set up, then {SPARE_WORDS} a scan, looped.",
                count=COMMAND_WORDS,
            ),
            fixed("power_up", 8, "Seed of the chip's registers at power-up; 0 for zeros."),
            fixed("power_ascends", 1, "1: in registers 18 to 21, bit 0 is the lowest channel."),
            fixed("rate_log", 10, "The place of 64 Hz in the filters' table."),
            fixed("offchip_upper", 9, "The corner that off-chip RH1 and RH2 give, as a logarithm."),
            fixed("offchip_lower", 9, "The same for RL."),
            Register("sensor_codes", WORD_BITS, f"{', '.join(READINGS)}.", count=len(READINGS)),
            fixed("zcheck_step", STEP_BITS, "Of the DAC's two poles, in 2^-17."),
            *(
                fixed(f"zcheck_gain_{name}", 17, "Current steps for 1/512 of a DAC step, in 2^-13.")
                for name in ZCHECK_SCALES.values()
            ),
            Register("amplifier_flawed", 1, "1 adds noise, offset and compression."),
            Register("amplifier_white", NOISE_LEVEL_BITS, "Rms of a tick, in voltage steps."),
            Register("amplifier_pink", NOISE_LEVEL_BITS, "The same, before the 1/f filter."),
            Register("amplifier_offset", OFFSET_BITS, "In codes.", signed=True, count=channels),
            Register(
                "coupling_charge",
                VOLTAGE_BITS,
                "Voltage steps across each input capacitor at the first tick.",
                signed=True,
                count=channels,
            ),
            counter("spi_words", "Whole words since power-up.", 32),
            *(counter(f"spi_{fault.name.lower()}", doc) for fault, doc in _FAULT_DOCS.items()),
            counter("spi_late_scans", "Scans that came before their samples, and got the last."),
            counter("spi_partial_scans", "Scans that converted fewer than 32 amplifiers."),
            counter("calibrated", "1 from a CALIBRATE until a CLEAR.", 1),
            counter("output_format", "The chip's register 4.", 8),
            *(counter(f"{name}_code", "The first chip's latest reply.") for name in READINGS),
            log("log_length", "Entries made.", count=1),
            log("log_word", "`spi_words` once each entry's reply had come."),
            log("log_pair", "Its command, and in the upper half the first core's reply."),
        ]


RHD2132 = Rhd2000("rhd2132", cores=1, chip_id=1)
RHD2164 = Rhd2000("rhd2164", cores=2, chip_id=4)
