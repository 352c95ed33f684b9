"""rapidmux32's widths, rates and registers."""

from pathlib import Path

from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, Layout

CHANNELS = 32
PAPER_RATIO = 20

WINDOW_TAPS, WINDOW_UNITY_BITS = 8, 16
"""A slot's voltage is a weighted sum of its electrode's last ticks. Tap 0 is the newest."""

NOISE_STREAM = FIRST_CHIP_STREAM
NOISE_STEPS = 16
"""Independent draws within a slot, four random bits each."""
NOISE_DRAWS = tuple(16 * odd * abs(odd) for odd in range(-15, 16, 2))
"""The signed square of a uniform draw has nearly a normal one's kurtosis: 2.8."""
NOISE_LEAK_SHIFT = 2
"""With voltage sampling the pole forgets a quarter in each step."""
NOISE_SUM_BITS, NOISE_LEVEL_BITS, NOISE_UNITY_BITS = 17, 24, 14

AMPLIFIER_BITS = 25
"""±62.5 mV at the electrode: the rails, behind the first stage's gain of 10."""
CROSSTALK_BITS, CROSSTALK_SHIFT = 24, 8
RESIDUAL_BITS = 23
GAIN_FRACTION_BITS = 16
ADC_BITS, LEVEL_FRACTION_BITS = 9, 8
"""The converter's input and its capacitors are in 2^-8 codes."""
LEVEL_BITS = ADC_BITS + LEVEL_FRACTION_BITS + 1
"""Twice the converter's range. Compression takes u to u − 3u³/32, where u is ±1 at its ends."""

COARSE_BITS, FINE_BITS = 4, 5
CODE_BITS = COARSE_BITS + FINE_BITS
"""A channel's code has the coarse DAC's above the fine DAC's."""
BLOCK_FRAMES = 16
"""The search sums this many results for each bit, and the watch for drift likewise."""
SUM_BITS = ADC_BITS + 5
SEARCH_FRAMES = CODE_BITS * BLOCK_FRAMES
BLOCK_COUNT_BITS = 16

DATA_PINS = 10
BEATS: Layout = {"result": ADC_BITS, "searching": 1, "code": CODE_BITS, "saturated": 1}
"""A slot's two beats on the data pins."""
RECORD_BEATS = sum(BEATS.values()) // DATA_PINS
PINS = {
    "strobe": Pin("`data` holds a beat."),
    "first": Pin("This beat starts a frame."),
    "data": Pin(
        "From bit 0: the result and `searching`; in the next beat, the code and `saturated`.",
        DATA_PINS,
        RECORD_BEATS * DATA_PINS,
        msb_first=False,
    ),
}
STATUS: Layout = {"code": CODE_BITS, "searching": 1, "saturated": 1}
"""A channel's second word on the link. Its first is the result."""


class RapidMux32(ChipDesign):
    name = "rapidmux32"
    max_channels = CHANNELS
    frame_rate_hz = 30_000.0
    ticks_per_frame = 2
    words_per_channel = 2
    bring_up_frames = BLOCK_FRAMES
    core = "nefil_gateware.chips.rapidmux32.core:RapidMux32Core"
    driver = Path(__file__).with_name("driver.c")

    @property
    def default_channels(self) -> int:
        return PAPER_RATIO

    def frame_records(self, channels: int) -> int:
        return channels

    def pins(self, stages: int) -> dict[str, Pin]:
        return PINS

    def clocks_per_slot(self, stages: int) -> int:
        return 1

    def min_slots(self, stages: int) -> int:
        return CHANNELS

    def registers(self, channels: int) -> list[Register]:
        def table(name: str, bits: int, count: int, doc: str) -> Register:
            return Register(name, bits, doc, signed=True, count=count)

        weights = "For each channel, in 2^-16: the weights of taps {} and {}."
        switched = "What decision {} takes from the residue if it is {}, in 2^-8 codes."
        return [
            Register("ratio", 6, "Electrodes in turn.", limits=(1, channels), live=False),
            *(
                table(f"window_taps{n}", 18, 2 * channels, weights.format(2 * n + 1, 2 * n))
                for n in range(WINDOW_TAPS // 2)
            ),
            Register("voltage_sampling", 1, "1 puts a pole in the integrator's place."),
            Register(
                "slot_noise",
                NOISE_LEVEL_BITS,
                "Voltage steps for 2^14 out of the integrator or pole.",
                count=channels,
            ),
            Register("crosstalk", CROSSTALK_BITS, "What a slot keeps of the last, in 2^-24."),
            table("coarse_levels", 26, 1 << COARSE_BITS, "The coarse DAC's, in voltage steps."),
            table("fine_levels", 23, 1 << FINE_BITS, "The fine DAC's, in voltage steps."),
            Register("gain", 17, "From voltage steps to 2^-8 codes, in 2^-16."),
            Register("compresses", 1, "1 adds the cubic term."),
            *(
                Register(f"sar_{side}{n}", LEVEL_BITS, switched.format(n, side), signed=True)
                for side in ("high", "low")
                for n in range(ADC_BITS - 1)
            ),
            Register("search_target", SUM_BITS, "The least sum that keeps a bit.", signed=True),
            Register("search_period", BLOCK_COUNT_BITS, "Blocks between searches; 0 for none."),
            Register("drift_limit", SUM_BITS - 1, "A block whose sum is larger lies outside."),
            Register("drift_blocks", BLOCK_COUNT_BITS, "So many in a row start a search; 0: none."),
            Register("searches", 32, "Searches begun, over all channels.", read_only=True),
            Register(
                "saturated_channels",
                CHANNELS,
                "A bit for each channel that has lain outside with its DACs at their end.",
                read_only=True,
            ),
            Register("broken_frames", 32, "Frames of another length than `ratio`.", read_only=True),
        ]


DESIGN = RapidMux32()
