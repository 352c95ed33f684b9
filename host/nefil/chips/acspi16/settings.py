"""The chip's settings, and the analog behaviour that they select."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.acspi16 import die
from nefil.parameters import Choice, Quantity
from nefil.signals.noise_levels import pink_rms_v, white_rms_v
from nefil.signals.program import voltage_steps
from nefil_gateware.chips.acspi16 import spec
from nefil_gateware.stimulus.spec import VOLTS_PER_STEP

ADC_RANGE_V = 0.77
"""Either way. The paper gives none; this one follows from its dynamic range."""
RAIL_V = 1.07
"""Fitted to the distortion. It is the output before compression, which takes it to 0.8 V."""
AMPLIFIER_STEP_V = RAIL_V / (1 << spec.AMPLIFIER_BITS - 1)
CODE_V = ADC_RANGE_V / (1 << spec.ADC_BITS - 1)
_FILTERED_STEP_V = (
    VOLTS_PER_STEP * (1 << spec.INPUT_SHIFT + spec.FILTER_SHIFT) / (1 + spec.ZERO_EIGHTHS / 8)
)

SETTINGS = (
    Choice("pga", "The PGA's gain in dB, after the amplifiers' 40.", 9, spec.PGA_GAINS_DB),
    Choice(
        "master",
        "Who reads the SPI slave: the SoC, or whatever drives the `outside_` pins.",
        "soc",
        ("soc", "outside"),
    ),
    Quantity(
        "noise_density",
        "The white noise of an amplifier and the replica together, at the input. Fitted.",
        30.4e-9,
        "V/rtHz",
        (0.0, 300e-9),
    ),
    Quantity("flicker_corner", "Where their 1/f noise equals that.", 1e3, "Hz", (0.0, 1e5)),
    Quantity("gain_spread", "Between amplifiers: σ, as a share. Fitted.", 0.0131, "", (0.0, 0.1)),
    Quantity(
        "capacitor_mismatch", "The converter's, as a multiple of the fitted.", 1.0, "", (0.0, 4.0)
    ),
)
FIXED = frozenset(each.name for each in SETTINGS) - {"pga"}


def pga_gain(gain_db: float) -> float:
    return 10 ** (gain_db / 20)


def registers(settings: Settings, ideal: bool, seed: int) -> dict[str, np.ndarray]:
    gains = die.mean_gain(ideal) * die.amplifier_gains(seed, settings["gain_spread"], ideal)
    gains *= _FILTERED_STEP_V / AMPLIFIER_STEP_V * (1 << spec.GAIN_FRACTION_BITS)
    to_levels = AMPLIFIER_STEP_V / CODE_V * (1 << spec.LEVEL_FRACTION_BITS + spec.PGA_FRACTION_BITS)
    levels = die.dac_levels(0.0 if ideal else settings["capacitor_mismatch"])
    # Half of the pair's noise power is each amplifier's.
    white_psd = 0.0 if ideal else settings["noise_density"] ** 2 / 2
    values = {
        "pga": spec.PGA_GAINS_DB.index(settings["pga"]),
        "outside_master": settings["master"] == "outside",
        "pga_law": np.rint([pga_gain(each) * to_levels for each in spec.PGA_GAINS_DB]),
        "amplifier_gain": np.pad(np.rint(gains), (0, spec.INPUTS - len(gains))),
        "amplifier_compresses": not ideal,
        "amplifier_white": voltage_steps(white_rms_v(white_psd, spec.DESIGN.tick_rate_hz)),
        "amplifier_pink": voltage_steps(pink_rms_v(white_psd * settings["flicker_corner"])),
        "dac_levels": np.rint(levels * (1 << spec.LEVEL_FRACTION_BITS)),
    }
    return {name: np.atleast_1d(value).astype(np.int64) for name, value in values.items()}
