"""The chip's settings, and the analog behaviour that they select."""

import math

import numpy as np

from nefil.chip import Settings, Setup
from nefil.chips.rapidmux32 import die
from nefil.chips.rapidmux32.timing import LEAST_WINDOW_S, PAPER_WINDOW_S, Timing
from nefil.parameters import Choice, Quantity
from nefil.signals.noise_levels import white_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.rapidmux32 import spec
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

ADC_RANGE_V = 1.0
"""Either way. The paper gives none."""
PAPER_GAIN = 902.0
"""Fitted: 59.1 dB."""
TOP_CODE = 1 << spec.ADC_BITS - 1
_BLOCK_S = spec.BLOCK_FRAMES / spec.DESIGN.frame_rate_hz
_WAITS_S = (0.0, 30.0)

SETTINGS = (
    Choice(
        "sampling",
        "Windowed integration, or a plain sample behind one pole.",
        "window",
        ("window", "voltage"),
    ),
    Quantity(
        "settling",
        "From a slot's start to its window. Default: what `window` leaves, or else a tenth of the "
        "slot within 110 to 167 ns.",
        None,
        "s",
        (0.0, 40e-6),
    ),
    Quantity("window", "Default: the rest of the slot.", None, "s", (LEAST_WINDOW_S, 40e-6)),
    Quantity(
        "bandwidth", "The amplifier's, which settles before a window.", 7.5e6, "Hz", (2e6, 1e8)
    ),
    Quantity(
        "settling_error",
        "What voltage sampling's pole leaves at the slot's end. It sets that pole.",
        1e-3,
        "",
        (1e-6, 1e-2),
    ),
    Quantity(
        "gain",
        "Default: the fitted 902, and less in proportion for a window under 1.5 µs.",
        None,
        "",
        (100.0, 2500.0),
    ),
    Quantity(
        "noise_density", "The amplifier's, at its input. Fitted.", 9.45e-9, "V/rtHz", (0, 1e-6)
    ),
    Quantity("cmrr", "Common-mode rejection in dB. Fitted.", 50.0, "", (0.0, 200.0)),
    Quantity("dac_mismatch", "Of an offset DAC's unit element: σ, as a share.", 0.02, "", (0, 0.2)),
    Quantity(
        "capacitor_mismatch", "The converter's, as a multiple of the fitted.", 1.0, "", (0.0, 4.0)
    ),
    Quantity(
        "drift_limit",
        "A channel lies outside while its mean is beyond this share of the converter's range.",
        0.75,
        "",
        (0.6, 0.99),
    ),
    Quantity("drift_time", "So long outside starts a search; 0 for never.", 0.05, "s", _WAITS_S),
    Quantity("search_period", "Between searches of every channel; 0 for none.", 0.0, "s", _WAITS_S),
)
FIXED = frozenset({"sampling", "settling", "window", "settling_error", "dac_mismatch", "cmrr"})


def gain(settings: Settings, timing: Timing) -> float:
    """The integrator's gain grows with its window. Past the paper's, the fine DAC's step would
    outgrow the converter's range, so the transconductance is taken to be turned down."""
    shorter = min(timing.window_s / PAPER_WINDOW_S, 1.0) if timing.windowed else 1.0
    return settings["gain"] or PAPER_GAIN * shorter


def code_v(settings: Settings, timing: Timing) -> float:
    """At the electrode."""
    return ADC_RANGE_V / TOP_CODE / gain(settings, timing)


def noise_levels(psds_v2_per_hz: np.ndarray, timing: Timing) -> np.ndarray:
    """``slot_noise`` for white noise of these densities. It is no more than a draw's size: what the
    window or the pole makes of the draws is left to them."""
    draws_v = np.sqrt(psds_v2_per_hz) * white_rms_v(1.0, 1 / timing.step_s)
    unit = math.sqrt(np.mean(np.square(spec.NOISE_DRAWS))) * timing.sum_gain
    return voltage_steps(draws_v / unit * (1 << spec.NOISE_UNITY_BITS))


def _taps(timing: Timing) -> dict[str, np.ndarray]:
    unity = 1 << spec.WINDOW_UNITY_BITS
    taps = np.rint(timing.weights * unity)
    # Exactly one at DC, since an offset is thousands of codes.
    taps[np.arange(timing.ratio), taps.argmax(axis=1)] += unity - taps.sum(axis=1)
    pairs = range(spec.WINDOW_TAPS // 2)
    return {f"window_taps{n}": taps[:, [2 * n + 1, 2 * n]].ravel() for n in pairs}


def registers(settings: Settings, ideal: bool, setup: Setup) -> dict[str, np.ndarray]:
    timing = Timing.of(settings, setup.channels)
    step_v, fraction = code_v(settings, timing), 1 << spec.LEVEL_FRACTION_BITS
    coarse_v, fine_v = die.dac_levels_v(setup.seed, settings["dac_mismatch"], ideal)
    high, low = np.rint(die.capacitors(0.0 if ideal else settings["capacitor_mismatch"]) * fraction)
    values = {
        "ratio": timing.ratio,
        **_taps(timing),
        "voltage_sampling": not timing.windowed,
        "crosstalk": 0 if ideal else round(timing.crosstalk * (1 << spec.CROSSTALK_BITS)),
        "coarse_levels": voltage_steps(coarse_v),
        "fine_levels": voltage_steps(fine_v),
        "gain": round(VOLTS_PER_STEP / step_v * fraction * (1 << spec.GAIN_FRACTION_BITS)),
        "compresses": not ideal,
        **{f"sar_high{n}": size for n, size in enumerate(high)},
        **{f"sar_low{n}": -size for n, size in enumerate(low)},
        # Half a fine step below zero, so that what is left lies evenly about zero.
        "search_target": round(-die.FINE_STEP_V / 2 / step_v * spec.BLOCK_FRAMES),
        "search_period": math.ceil(round(settings["search_period"] / _BLOCK_S, 6)),
        "drift_limit": int(settings["drift_limit"] * TOP_CODE * spec.BLOCK_FRAMES),
        "drift_blocks": math.ceil(round(settings["drift_time"] / _BLOCK_S, 6)),
    }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}
