"""The chip's settings, and the registers that they stand for."""

import math

import numpy as np

from nefil.chip import Settings
from nefil.chips.chopper16 import analog
from nefil.chips.chopper16.probes import PROBES
from nefil.loop_parameters import PowerOfTwo, Probes, exponent_of
from nefil.parameters import Choice, Flag, Integer, Quantity
from nefil.signals.noise_levels import pink_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.chopper16 import spec
from nefil_gateware.dsp import sar_spec

CALIBRATIONS = {"offset": spec.OFFSET, "gain": spec.GAIN, "booster": spec.BOOSTER}
LFP_RANGE_V = (1 << 15) * analog.FINE_STEP_V
"""What an int16 holds in fine steps."""
_WANDER_SIGMA = math.sqrt((256**2 - 1) / 3 / (1 - (1 - 2.0**-spec.WANDER_POLE_BITS) ** 2))
"""Of the filter's state, which takes odd numbers from −255 to 255."""
_ERROR, _TIME, _NOISE, _DB = (-0.4, 0.4), (50e-6, 2.0), (0.0, 50e-6), (20.0, 200.0)

SETTINGS = (
    Flag("chopper", "Alternate the input's sign from sample to sample.", True),
    Flag("averaging", "Average a slot's eight samples. Without it, the last is taken.", True),
    Flag("checker", "Replace the samples that lie far from a slot's last.", True),
    Flag("booster", "Precharge the input to the predicted voltage.", True),
    Flag("offset_filter", "Feed the field potential and the offset back.", True),
    Flag("offset_calibration", "Cancel the amplifier's offset at the start.", True),
    Flag("gain_calibration", "Learn the feedback path's gain at the start.", True),
    Flag("booster_calibration", "Learn the booster path's gain at the start.", True),
    Integer("calibrate", "Any change in a run starts the calibration again.", 0, (0, 65535)),
    Probes("probes", "Loop states to record as streams.", names=tuple(PROBES)),
    Quantity(
        "lfp_range",
        "What the `lfp` stream must hold. Its step grows with it.",
        LFP_RANGE_V,
        "V",
        (0.0, 0.5),
    ),
    PowerOfTwo("feedback_gain", "Of the offset filter. Printed: 1, 1/2 and 1/4.", 1 / 8, (-6, 2)),
    Choice(
        "fine_term",
        "The fine DAC's digital stand-in. Printed: added.",
        "subtracted",
        ("subtracted", "added", "off"),
    ),
    Flag("whole_codes", "Round the spike band to whole codes, as printed."),
    Quantity(
        "checker_tolerance",
        "How far a sample may lie, as a share of the base.",
        0.05,
        "",
        (0.0, 0.99),
    ),
    Choice(
        "checker_base",
        "Full scale, or the last sample's size.",
        "full_scale",
        ("full_scale", "last_sample"),
    ),
    Integer(
        "booster_bits",
        "Of the booster's DAC, which spans 1 V.",
        spec.COARSE_BITS,
        (spec.COARSE_BITS, spec.DAC_BITS),
    ),
    Integer(
        "offset_shift", "k, for coarse steps. The printed 15, in fine ones, is 23.", 15, (4, 23)
    ),
    Choice(
        "offset_freeze", "Which of the offset loop's codes is kept.", "nearest", ("nearest", "last")
    ),
    Flag("remove_residue", "Subtract the offset that the frozen code leaves.", True),
    Quantity("offset_time", "The offset loop's.", 18e-3, "s", _TIME),
    PowerOfTwo(
        "lms_step", "In counts of the weight. Equation 2's shift suggests 1/256.", 1.0, (-8, 4)
    ),
    Quantity("lms_time", "Each LMS run's, before its weight is averaged.", 4e-3, "s", _TIME),
    Choice(
        "schedule",
        "Of offset and gain. Printed: simultaneous.",
        "sequential",
        ("sequential", "simultaneous"),
    ),
    Choice(
        "dither", "The feedback DAC's. Printed: unchopped.", "chopped", ("chopped", "unchopped")
    ),
    Quantity("gain_error", "The amplifier's, as a share.", 0.0, "", _ERROR),
    Quantity("booster_error", "The booster DAC's, as a share.", 0.0, "", _ERROR),
    Quantity("gain_spread", "The seed adds up to ± this to each of the two.", 0.0, "", (0.0, 0.4)),
    Quantity("amplifier_offset", "At its input.", 5e-3, "V", (-0.2, 0.2)),
    Quantity("amplifier_offset_spread", "The seed adds up to ± this.", 0.0, "V", (0.0, 0.2)),
    Flag("noise", "The next four noises. Unlike `ideal`, it leaves the errors above.", True),
    Quantity("amplifier_noise", "White, rms in one sample. Fitted.", 4.6e-6, "V", _NOISE),
    Quantity("flicker_corner", "Where its 1/f noise equals that.", 290e3, "Hz", (0.0, 2e6)),
    Quantity(
        "converter_noise", "Rms in one sample, at the electrode. Fitted.", 1.6e-6, "V", _NOISE
    ),
    Quantity(
        "slow_noise", "Rms, below 12 Hz, in front of the chopper. Fitted.", 2.4e-6, "V", _NOISE
    ),
    Quantity("distortion", "The cubic term's share at full scale. Fitted.", 0.0033, "", (0.0, 0.1)),
    Quantity("cmrr", "Rejection of the common mode, in dB. Fitted.", 67.2, "", _DB),
    Quantity("psrr", "Rejection of the supply, in dB. Fitted.", 68.0, "", _DB),
)
FIXED = frozenset(
    {f"{name}_calibration" for name in CALIBRATIONS}
    | {"probes", "lfp_range", "remove_residue", "offset_time", "lms_time", "schedule"}
    | {"noise", "cmrr", "psrr"}
)


def frames_in(seconds: float) -> int:
    return round(seconds * spec.FRAME_RATE_HZ)


def lfp_shift(settings: Settings) -> int:
    """The fine steps in one step of the ``lfp`` stream, as a power of two."""
    return math.ceil(math.log2(max(settings["lfp_range"] / LFP_RANGE_V, 1.0)))


def _flicker_psd_at_1_hz(settings: Settings) -> float:
    return float(
        settings["amplifier_noise"] ** 2 / (spec.ADC_RATE_HZ / 2) * settings["flicker_corner"]
    )


def registers(settings: Settings, ideal: bool, seed: int) -> dict[str, np.ndarray]:
    die = analog.Die.drawn(settings, ideal, seed)
    values = {
        **{name: settings[name] for name in ("chopper", "averaging", "checker", "booster")},
        "calibrate": settings["calibrate"],
        "calibrations": sum(bit for n, bit in CALIBRATIONS.items() if settings[f"{n}_calibration"]),
        "feedback": settings["offset_filter"],
        "feedback_shift": exponent_of(settings["feedback_gain"]) + 6,
        "fine": ("off", "subtracted", "added").index(settings["fine_term"]),
        "whole_codes": settings["whole_codes"],
        "checker_share": round(settings["checker_tolerance"] * (1 << spec.CHECKER_UNITY_BITS)),
        "checker_relative": settings["checker_base"] == "last_sample",
        "booster_shift": spec.DAC_BITS - settings["booster_bits"],
        "offset_shift": spec.OFFSET_FRACTION_BITS - 3 - settings["offset_shift"],
        "offset_nearest": settings["offset_freeze"] == "nearest",
        "keep_residue": not settings["remove_residue"],
        "offset_frames": frames_in(settings["offset_time"]),
        "lms_step": settings["lms_step"] * (1 << spec.LMS_FRACTION_BITS),
        "lms_frames": frames_in(settings["lms_time"]),
        "simultaneous": settings["schedule"] == "simultaneous",
        "dither_chopped": settings["dither"] == "chopped",
        "booster_gain": round(die.booster_gain * (1 << spec.SHARE_UNITY_BITS)),
        "amplifier_offset": voltage_steps(die.offset_v),
        **sar_spec.register_values(
            analog.CODES_PER_VOLT * die.gain, settings["distortion"] * (not ideal)
        ),
        "amplifier_noise_on": settings["noise"] and not ideal,
        "amplifier_white": voltage_steps(
            math.hypot(settings["amplifier_noise"], settings["converter_noise"])
        ),
        "amplifier_pink": voltage_steps(pink_rms_v(_flicker_psd_at_1_hz(settings))),
        "wander": voltage_steps(settings["slow_noise"] / _WANDER_SIGMA * (1 << spec.WANDER_SHIFT)),
    }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}
