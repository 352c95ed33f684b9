"""acspi16's widths, rates, SPI words and registers."""

from pathlib import Path
from types import MappingProxyType

from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, VOLTAGE_BITS, Layout

CHANNELS = 16
REPLICA = CHANNELS
"""The stimulus channel that stands for the reference electrode."""
INPUTS = CHANNELS + 2
"""The stimulus runs channels in pairs, so one beyond the replica idles."""
CONVERSION_RATE_HZ = 500_000
CYCLES_PER_TICK = 4

NOISE_STREAM = FIRST_CHIP_STREAM
NOISE_LEVEL_BITS = 17
COUPLING_STEP, COUPLING_FRACTION_BITS = 337, 26
"""The high-pass: 2π × 0.1 Hz a tick. No bit of its sum is dropped, so it leaves no offset."""
INPUT_SHIFT, INPUT_BITS = 3, 20
"""What the filters take: ±15.6 mV, which is well past the rails."""
ZERO_EIGHTHS = 3
"""The share of the last input that is added. It keeps the sampled poles falling up to 50 kHz."""
POLE_STEPS, POLE_FRACTION_BITS = (101, 128), 8
"""Fitted: about 10 and 14 kHz, which with the zero are 3 dB down at 7.4 kHz."""
FILTER_BITS, FILTER_SHIFT = 21, 3
GAIN_FRACTION_BITS = 15
AMPLIFIER_BITS = 18
"""They span the rails. Compression takes u to u − u³/4, where u is ±1 at the rails."""

SAMPLER_WEIGHTS = ((0, 128, 0, 0), (-7, 105, 35, -5), (-8, 72, 72, -8), (-5, 35, 105, -7))
"""For each cycle of a tick, the cubic through the last four ticks, the oldest first."""
SAMPLER_UNITY_BITS = 7
SAMPLER_LAG_TICKS = 2

PGA_GAINS_DB = (0, 3, 6, 9, 12, 15, 18, 21)
PGA_AT_RESET = PGA_GAINS_DB.index(9)
PGA_FRACTION_BITS = 15
ADC_BITS = 10
LEVEL_FRACTION_BITS = 6
"""The converter's input and its DAC's levels are in 2^-6 codes."""

SCLKS_PER_CYCLE = 32
CLOCKS_PER_CYCLE = 2 * SCLKS_PER_CYCLE + 1
"""Of the SoC's own master: two an SCLK, and one with CS high."""
SYNC = 0b1010
REPLY: Layout = {
    "parity": 1,
    "result": ADC_BITS,
    "scan": 9,
    "pga": 3,
    "channel": 4,
    "present": 1,
    "sync": 4,
}
"""MISO's word, which goes out from its top bit."""
MISO = Pin("The reply, from its top bit. It moves a clock after SCLK rises.", bits=SCLKS_PER_CYCLE)
COMMAND_BITS = 4
"""MOSI's word starts with a flag that writes, and the PGA's code. The rest is ignored."""


class AcSpi16(ChipDesign):
    name = "acspi16"
    max_channels = CHANNELS
    frame_rate_hz = CONVERSION_RATE_HZ / CHANNELS
    ticks_per_frame = CHANNELS // CYCLES_PER_TICK
    bring_up_frames = 2
    merges_stages = True
    outside_switch = "outside_master"
    core = "nefil_gateware.chips.acspi16.core:AcSpi16Core"
    driver = Path(__file__).with_name("driver.c")
    constants = MappingProxyType({"CHIP_CHANNELS": CHANNELS, "CHIP_INPUTS": INPUTS})

    def padded_channels(self, channels: int) -> int:
        return INPUTS

    def frame_words(self, channels: int) -> int:
        return CHANNELS // 2

    def frame_records(self, channels: int) -> int:
        return CHANNELS

    def pins(self, stages: int) -> dict[str, Pin]:
        return {"miso": MISO}

    def clocks_per_slot(self, stages: int) -> int:
        return 1

    def min_slots(self, stages: int) -> int:
        return CYCLES_PER_TICK * CLOCKS_PER_CYCLE

    def registers(self, channels: int) -> list[Register]:
        level_bits = ADC_BITS + LEVEL_FRACTION_BITS + 1
        counters = {
            "spi_results": "Replies that carried a result.",
            "spi_early_cycles": "Whole cycles that came before their sample, and carried none.",
            "spi_cut_cycles": "Cycles that CS ended before their 32nd SCLK.",
            "spi_bad_replies": "Replies with a wrong sync, parity or channel.",
            "spi_wrong_gains": "Results taken with a PGA code other than `pga`.",
        }
        return [
            Register("pga", 3, "The code that the SoC's master sends: 3 dB a step."),
            Register("outside_master", 1, "1 gives the SPI bus to the input pins.", live=False),
            Register("pga_law", 17, "Gain for each code, in 2^-15.", count=len(PGA_GAINS_DB)),
            Register("amplifier_gain", 17, "In 2^-15. Number 16 is the replica's.", count=INPUTS),
            Register("amplifier_compresses", 1, "1 adds the cubic term."),
            Register("amplifier_white", NOISE_LEVEL_BITS, "Rms of a tick, in voltage steps."),
            Register("amplifier_pink", NOISE_LEVEL_BITS, "The same, before the 1/f filter."),
            Register(
                "coupling_charge",
                VOLTAGE_BITS,
                "Voltage steps across each input capacitor at the first tick.",
                signed=True,
                count=INPUTS,
            ),
            Register(
                "dac_levels",
                level_bits,
                "What the capacitor array gives for each trial code, in 2^-6 codes.",
                signed=True,
                count=1 << ADC_BITS,
            ),
            *(Register(name, 32, doc, read_only=True) for name, doc in counters.items()),
        ]


DESIGN = AcSpi16()
