"""The chip's settings, and the registers that they stand for."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.autorange32 import analog
from nefil.chips.autorange32.probes import PROBES, is_packed
from nefil.loop_parameters import PowerOfTwo, Probes, exponent_of
from nefil.parameters import Choice, Flag, Integer, Quantity
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.autorange32 import spec
from nefil_gateware.dsp import sar_spec

_LINEAR_SHIFT = 17
"""The paper's 2^-13 on codes, for words that count sixteenths."""
_DB = (20.0, 200.0)

SETTINGS = (
    Choice("mode", "1: decimated, artifacts suppressed. 2: full rate, rebuilt.", 1, (1, 2)),
    Choice(
        "sensing",
        "Against the reference, or the site before.",
        "monopolar",
        ("monopolar", "bipolar"),
    ),
    Flag("delta", "Code each word against the channel before. For monopolar Mode-1."),
    Probes("probes", "Loop states to record as streams.", names=tuple(PROBES)),
    Choice(
        "servo",
        "The DC servo. `linear` is equation 10's integrator.",
        "search",
        ("search", "linear", "off"),
    ),
    Integer("search", "Any change in a run starts the offset search again.", 0, (0, 65535)),
    PowerOfTwo("servo_window", "Words that the servo sums. Printed: 1024.", 512.0, (2, 10)),
    Integer(
        "servo_shift", "Of that sum. Default: what gives the mean. Printed: 13.", None, (4, 20)
    ),
    Integer(
        "servo_bits",
        "Of the sum, which saturates. Default: enough. Printed: 21.",
        None,
        (16, spec.SUM_BITS),
    ),
    Integer("servo_threshold", "The mean, in codes, at which tracking steps.", 85, (1, 511)),
    Flag("hand_over", "The servo takes over a ranging code that lasts. Printed: false.", True),
    Flag("ranging", "The auto-ranging loop.", True),
    Integer("range_threshold", "The edge of its dead zone, in codes.", 190, (0, 511)),
    PowerOfTwo(
        "alpha", "DAC steps for a code of excess. Equation 13's prose gives 64.", 1 / 32, (-8, 6)
    ),
    Choice(
        "rounding", "Of a correction: away from zero, or towards it.", "away", ("away", "truncate")
    ),
    Choice(
        "feedback",
        "The excess over the dead zone, or the whole code.",
        "excess",
        ("excess", "whole"),
    ),
    Choice(
        "release",
        "When the ranging code clears. `printed` is equation 14.",
        "residual",
        ("residual", "accumulated", "printed"),
    ),
    Integer(
        "release_steps", "DAC steps that `accumulated` and `printed` take for none.", 2, (0, 255)
    ),
    Choice(
        "reconstruction",
        "Of Mode-2. `printed` has equation 15's sign; `late` takes the code before.",
        "repaired",
        ("repaired", "printed", "late"),
    ),
    Choice(
        "baseline",
        "Mode-2 leaves out the offset that the search found, or the one that the servo tracks.",
        "searched",
        ("searched", "tracked"),
    ),
    Choice(
        "table",
        "Mode-2's: the DAC's true steps, or equal ones.",
        "calibrated",
        ("calibrated", "nominal"),
    ),
    Choice(
        "decoding",
        "Of differences. `printed` has equation 5's sign.",
        "repaired",
        ("repaired", "printed"),
    ),
    Integer("highpass_shift", "Mode-1's high-pass loses 2^-this a sample. 0 is none.", 7, (0, 12)),
    Quantity("gain", "From electrode to converter. Fitted.", 178.0, "", (100.0, 250.0)),
    Quantity("dac_mismatch", "Of a unit capacitor: σ, as a share.", 0.005, "", (0.0, 0.1)),
    Quantity(
        "noise_density", "The amplifier's white noise. Fitted.", 47e-9, "V/rtHz", (0.0, 10e-6)
    ),
    Quantity("flicker_corner", "Where its 1/f noise equals that. Fitted.", 80.0, "Hz", (0.0, 1e4)),
    Quantity("distortion", "The cubic term's share at full scale. Fitted.", 0.0045, "", (0.0, 0.1)),
    Quantity(
        "crosstalk", "Rejection of the site before, in dB. The paper's simulation.", 85.0, "", _DB
    ),
    Quantity("cmrr", "Rejection of the common mode, in dB. Fitted.", 87.0, "", _DB),
    Quantity("psrr", "Rejection of the supply, in dB. Fitted.", 91.0, "", _DB),
)
FIXED = frozenset(
    {"mode", "sensing", "delta", "probes", "servo", "servo_window", "servo_shift"}
    | {"highpass_shift", "gain", "dac_mismatch", "cmrr", "psrr"}
)


def servo_shift(settings: Settings) -> int:
    mean = exponent_of(settings["servo_window"]) + spec.WORD_FRACTION_BITS
    return int(
        settings["servo_shift"] or (_LINEAR_SHIFT if settings["servo"] == "linear" else mean)
    )


def _servo_limit(settings: Settings) -> int:
    limit = (1 << (settings["servo_bits"] or spec.SUM_BITS) - 1) - 1
    if settings["servo"] == "linear":
        return min(limit, spec.DAC_LIMIT << servo_shift(settings))
    return limit


def registers(settings: Settings, ideal: bool, seed: int) -> dict[str, np.ndarray]:
    white_psd = 0.0 if ideal else settings["noise_density"] ** 2
    leaked = 0.0 if ideal else 10 ** (-settings["crosstalk"] / 20)
    values = {
        "frame_ticks": spec.DESIGNS[settings["mode"]].ticks_per_frame,
        "full_rate": settings["mode"] == 2,
        "packed": is_packed(settings),
        "bipolar": settings["sensing"] == "bipolar",
        "delta": settings["delta"],
        "search": settings["search"],
        "servo": spec.Servo[settings["servo"].upper()],
        "servo_window": settings["servo_window"] - 1,
        "servo_shift": servo_shift(settings) - spec.WORD_FRACTION_BITS,
        "servo_limit": _servo_limit(settings),
        "servo_threshold": settings["servo_threshold"],
        "hand_over": settings["hand_over"],
        "ranging": settings["ranging"],
        "range_threshold": settings["range_threshold"],
        "range_shift": spec.ALPHA_UNITY_BITS - exponent_of(settings["alpha"]),
        "range_truncate": settings["rounding"] == "truncate",
        "range_whole": settings["feedback"] == "whole",
        "range_release": spec.Release[settings["release"].upper()],
        "range_tolerance": settings["release_steps"],
        "range_step": round(analog.step_codes(settings) * (1 << spec.STEP_FRACTION_BITS)),
        "crosstalk": round(leaked * (1 << 2 * spec.CROSSTALK_SHIFT)),
        "dac_law": voltage_steps(analog.dac_law_v(settings, ideal, seed)),
        **sar_spec.register_values(
            1 / analog.code_v(settings), settings["distortion"] * (not ideal)
        ),
        "amplifier_noise_on": white_psd > 0,
        "amplifier_white": voltage_steps(white_rms_v(white_psd, spec.TICK_RATE_HZ)),
        "amplifier_pink": voltage_steps(pink_rms_v(white_psd * settings["flicker_corner"])),
    }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}
