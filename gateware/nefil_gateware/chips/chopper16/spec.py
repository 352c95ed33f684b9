"""chopper16's widths, rates and registers."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType

from nefil_gateware.dsp import sar_spec
from nefil_gateware.registers import Register
from nefil_gateware.spec import ChipDesign, Pin
from nefil_gateware.stimulus.spec import FIRST_CHIP_STREAM, VOLTAGE_BITS
from nefil_gateware.word_pins import word_pins

CHANNELS, SAMPLES_PER_SLOT = 16, 8
FRAME_RATE_HZ = 20_000
ADC_RATE_HZ = FRAME_RATE_HZ * CHANNELS * SAMPLES_PER_SLOT
LOOP_CLOCKS = 14
"""From one conversion's DAC codes to the next one's, with a register after every step."""
TWO_LANE_CLOCKS = 2
"""A conversion's share of a loop of twice as many, where two slots are under way at once. More
cannot be, since the offset loop's code for a slot depends on the slot two before it."""

NOISE_STREAM = FIRST_CHIP_STREAM
NOISE_BITS = 18
"""Of a noise's level, which is below 0.5 mV."""
WANDER_POLE_BITS, WANDER_SHIFT = 8, 10
"""The noise in front of the chopper loses 2^-8 a frame, which is a pole at 12.5 Hz."""
SHARE_UNITY_BITS = 16

COARSE_BITS, FINE_BITS = 10, 8
DAC_BITS = COARSE_BITS + FINE_BITS
"""The DACs span 1 V, as the stimulus does."""
FILTER_FRACTION_BITS = 9
"""The six of a 24-bit accumulator, and three that only feedback gains below 1/8 reach."""
FILTER_BITS = DAC_BITS + FILTER_FRACTION_BITS
FILTER_LIMIT = 511 << FINE_BITS + FILTER_FRACTION_BITS
WEIGHT_BITS, NOMINAL_WEIGHT = 10, 400
"""A path's gain is weight / 512 codes a fine step."""
LMS_FRACTION_BITS = 8
OFFSET_FRACTION_BITS = 26
INVERSE_UNITY_BITS = 24
CHECKER_UNITY_BITS = 10
MISFIT_CODES = 32
"""An LMS error beyond this, while the weight is averaged, shows that it has not converged."""

OFFSET, GAIN, BOOSTER, AVERAGE = 1, 2, 4, 8
"""Bits of ``task``. ``AVERAGE`` sums the LMS weight, or, with no LMS running, the raw codes."""
AVERAGE_FRAMES = 16
RESIDUE_SHIFT, WEIGHT_SHIFT = 11, 12
"""From ``average`` to a mean: it holds 2048 codes, or 256 weights in sixteenths."""
MOST_RESIDUE = 256
LEAST_WEIGHT, MOST_WEIGHT = 129, 1020
MOST_DRIFT = 128
"""A weight that ends its 256 averaged steps this many from where it began is still on its way."""
FAILED_SHIFT = 3
RESULTS = ("offset_code", "residue", "weight", "booster_weight", "verdicts")
"""What the firmware sets, and the host may read back as ``found_<name>``."""

LINES = ("ap", "lfp", "status", "gain", "booster_gain", "offset", "residue", "booster")
"""A channel's record: one 16-bit word on each line."""
STATUS = {"filter": 8, "dropped": 3, "clipped": 1, "task": 4}
"""From bit 0 up. ``filter`` is what ``lfp`` leaves of the 24-bit accumulator."""
WEIGHT_PROBE_BITS, OFFSET_PROBE_BITS = 5, 6
"""Fraction bits of the gains, and of the offset code, on their lines."""

CONTROLS = (
    Register("chopper", 1, "1 alternates the sign from sample to sample."),
    Register("averaging", 1, "1 sums a slot's samples, and 0 takes its last."),
    Register("checker", 1, "1 replaces samples that lie far from the last."),
    Register("checker_share", 10, "How far, in 2^-10 of its base."),
    Register("checker_relative", 1, "The base: 0 full scale, 1 the last sample."),
    Register("whole_codes", 1, "1 rounds the spike band to whole codes."),
    Register("fine", 2, "The fine term: 0 left out, 1 subtracted, 2 added.", limits=(0, 2)),
    Register("feedback", 1, "1 closes the offset filter's loop."),
    Register("feedback_shift", 4, "The feedback gain is 2^(this − 6).", limits=(0, 8)),
    Register("booster", 1, "1 precharges the input."),
    Register("booster_shift", 4, "Bits of 18 that its DAC lacks.", limits=(0, FINE_BITS)),
    Register("offset_shift", 5, "The offset loop's gain is 2^(this − 23).", limits=(0, 19)),
    Register("offset_nearest", 1, "1 finds the code with the least residue, and 0 the last."),
    Register("lms_step", 13, "In 2^-8 of a weight's count."),
    Register("dither_chopped", 1, "1 chops the feedback DAC's dither."),
    Register("task", 4, "Set by the firmware: 1 offset, 2 gain, 4 booster, 8 average."),
    Register("offset_code", COARSE_BITS, "Set by the firmware: coarse steps.", signed=True),
    Register("residue", 10, "Set by the firmware: the offset that is left, in codes.", signed=True),
    Register("weight", WEIGHT_BITS, "Set by the firmware: the feedback path's gain, in 2^-9."),
    Register("booster_weight", WEIGHT_BITS, "Set by the firmware: the booster path's."),
    Register("booster_inverse", 17, "Set by the firmware: 2^24 over that."),
)
"""The back-end's static inputs."""

_reading = partial(Register, read_only=True, private=True)
READINGS = (
    _reading("offset_found", COARSE_BITS, "The offset loop's code.", signed=True),
    _reading("lms_weight", 18, "The LMS's weight, in 2^-8 counts."),
    _reading("average", 24, "What task 8 has summed.", signed=True),
    _reading("misfit", 1, "Task 8 saw clipping, or a large LMS error."),
)
"""The back-end's outputs to the firmware."""


class Chopper16(ChipDesign):
    """``stages`` is the clocks that a conversion takes. At 1 the loop has no register but its
    state, which suits a simulator; ``LOOP_CLOCKS`` suits any FPGA, and ``TWO_LANE_CLOCKS`` a fast
    one. The bytes are the same."""

    name = "chopper16"
    max_channels = CHANNELS
    frame_rate_hz = FRAME_RATE_HZ
    ticks_per_frame = 1
    words_per_channel = len(LINES)
    bring_up_frames = 2
    stage_choices = (1, TWO_LANE_CLOCKS, LOOP_CLOCKS)
    core = "nefil_gateware.chips.chopper16.core:Chopper16Core"
    driver = Path(__file__).with_name("driver.c")
    constants = MappingProxyType(
        {
            "TASK_OFFSET": OFFSET,
            "TASK_GAIN": GAIN,
            "TASK_BOOSTER": BOOSTER,
            "TASK_AVERAGE": AVERAGE,
            "AVERAGE_FRAMES": AVERAGE_FRAMES,
            "RESIDUE_SHIFT": RESIDUE_SHIFT,
            "WEIGHT_SHIFT": WEIGHT_SHIFT,
            "MOST_RESIDUE": MOST_RESIDUE,
            "LEAST_WEIGHT": LEAST_WEIGHT,
            "MOST_WEIGHT": MOST_WEIGHT,
            "NOMINAL_WEIGHT": NOMINAL_WEIGHT,
            "MOST_DRIFT": MOST_DRIFT,
            "FAILED_SHIFT": FAILED_SHIFT,
            "INVERSE_UNITY_BITS": INVERSE_UNITY_BITS,
        }
    )

    def padded_channels(self, channels: int) -> int:
        # One amplifier serves all inputs in turn, used or not, and its 1/f noise runs through them.
        return CHANNELS

    def default_stages(self, channels: int) -> int:
        return self.stage_choices[0]

    def pins(self, stages: int) -> dict[str, Pin]:
        return word_pins(LINES, self.clocks_per_slot(stages))

    def clocks_per_slot(self, stages: int) -> int:
        return SAMPLES_PER_SLOT * stages

    def min_slots(self, stages: int) -> int:
        return CHANNELS

    def registers(self, channels: int) -> list[Register]:
        written = [
            Register("unsettled", 16, "Share left of a precharge, in 2^-16.", count=CHANNELS),
            Register("precharge", 17, "That, times the booster DAC's gain.", count=CHANNELS),
            Register("booster_gain", 17, "The booster DAC's true gain, in 2^-16."),
            Register("amplifier_offset", VOLTAGE_BITS, "In voltage steps.", signed=True),
            *sar_spec.REGISTERS,
            Register("amplifier_noise_on", 1, "1 adds the three noises.", live=False),
            Register("amplifier_white", NOISE_BITS - 1, "Rms of a sample, in voltage steps."),
            Register("amplifier_pink", NOISE_BITS - 1, "The same, before the 1/f filter."),
            Register("wander", NOISE_BITS - 1, "Voltage steps for 2^10 out of its filter."),
            Register("calibrate", 16, "Any change makes the firmware calibrate again."),
            Register("calibrations", 3, "Which to run: 1 offset, 2 gain, 4 booster.", live=False),
            Register("keep_residue", 1, "1 leaves the offset's residue in the codes.", live=False),
            Register("simultaneous", 1, "1 finds the offset and the gain at once.", live=False),
            Register("offset_frames", 16, "Length of the offset's calibration.", live=False),
            Register("lms_frames", 16, "Length of each LMS run, before averaging.", live=False),
            Register("verdicts", 6, "Set by the firmware: the tasks that ended, then failed."),
            *CONTROLS,
        ]
        return [
            *written,
            *READINGS,
            *(
                replace(r, name=f"found_{r.name}", doc=f"A copy of {r.name}.", read_only=True)
                for r in written
                if r.name in RESULTS
            ),
            Register("port_locked", 1, "The capture has found the frames.", read_only=True),
            Register("port_faults", 16, "Frame markers out of place.", read_only=True),
        ]


DESIGN = Chopper16()
