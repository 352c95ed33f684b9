"""An AC-coupled amplifier's trade of area against noise, after acspi16's paper."""

import math
from typing import NamedTuple

from nefil.calc.equation import equation
from nefil.calc.inputs import BOLTZMANN_J_K, ROOM_K
from nefil.errors import InputError

_FF_UM2 = 2.0
"""The paper's MIM capacitors."""


def _multiplication(gain: float, feedback_f: float, parasitic_f: float) -> float:
    """How much the capacitive divider magnifies the transconductor's noise."""
    return 1 + (feedback_f + parasitic_f) / (gain * feedback_f)


def _noise_v2_f(gain: float, multiplication: float, temperature_k: float) -> float:
    """Noise power times load capacitance. The transconductance cancels out of it."""
    return 4 / 3 * multiplication**2 * BOLTZMANN_J_K * temperature_k / gain


@equation
def capacitor_area_um2(
    gain: float,
    feedback_f: float,
    load_f: float,
    differential: bool = False,
    capacitor_density_ff_um2: float = _FF_UM2,
) -> float:
    """The area of an AC-coupled amplifier's capacitors.

    (load + sides × (gain + 1) × feedback) / density. acspi16, eq 1.
    """
    total_f = load_f + (1 + differential) * (gain + 1) * feedback_f
    return total_f * 1e15 / capacitor_density_ff_um2


class Amplifier(NamedTuple):
    corner_hz: float
    noise_bandwidth_hz: float
    density_v_rthz: float
    noise_v: float


@equation
def amplifier_noise(
    gm_siemens: float, gain: float, load_f: float, temperature_k: float = ROOM_K
) -> Amplifier:
    """A one-pole amplifier's bandwidth and thermal noise.

    corner = gm / (2π × load × gain); density² = 16kT / (3 gm). The rms does not depend on gm, so
    with the area fixed, more power buys no less noise. acspi16, eqs 2 and 3.
    """
    corner_hz = gm_siemens / (math.tau * load_f * gain)
    density = math.sqrt(16 * BOLTZMANN_J_K * temperature_k / (3 * gm_siemens))
    width_hz = math.pi / 2 * corner_hz
    return Amplifier(corner_hz, width_hz, density, density * math.sqrt(width_hz))


class AreaForNoise(NamedTuple):
    multiplication: float
    load_f: float
    area_um2: float


@equation
def area_for_noise(
    noise_v: float,
    gain: float,
    feedback_f: float,
    parasitic_f: float = 0.0,
    differential: bool = False,
    capacitor_density_ff_um2: float = _FF_UM2,
    temperature_k: float = ROOM_K,
) -> AreaForNoise:
    """The load and the capacitors' area that a thermal noise needs.

    load = 4/3 × m² × kT / (noise² × gain), where m = (input + feedback + parasitic) / input.
    acspi16, eq 5; eq 4 is the differential case, with m taken as 1.
    """
    multiplication = _multiplication(gain, feedback_f, parasitic_f)
    load_f = _noise_v2_f(gain, multiplication, temperature_k) / noise_v**2
    area_um2 = capacitor_area_um2(gain, feedback_f, load_f, differential, capacitor_density_ff_um2)
    return AreaForNoise(multiplication, load_f, area_um2)


class Split(NamedTuple):
    input_f: float
    feedback_f: float
    load_f: float
    noise_v: float


@equation
def best_split(
    capacitance_f: float, gain: float, parasitic_f: float, temperature_k: float = ROOM_K
) -> Split:
    """The split of a pixel's capacitance that gives the least thermal noise.

    A larger input capacitor lowers m, and a larger load narrows the band. With p the parasitic,
    input + feedback = (√(9p² + 8p × capacitance) − 3p) / 2. This is the least of acspi16's eq 5.
    """
    if not parasitic_f:
        raise InputError("with no parasitic, a smaller input capacitor is always better. Give one.")
    divider_f = 4 * capacitance_f / (math.sqrt(9 + 8 * capacitance_f / parasitic_f) + 3)
    feedback_f, load_f = divider_f / (gain + 1), capacitance_f - divider_f
    noise_v2_f = _noise_v2_f(gain, _multiplication(gain, feedback_f, parasitic_f), temperature_k)
    return Split(gain * feedback_f, feedback_f, load_f, math.sqrt(noise_v2_f / load_f))


class Transconductor(NamedTuple):
    gm_siemens: float
    density_v_rthz: float


@equation
def boosted_ota(
    gm_siemens: float,
    positive_feedback: float,
    mirror_ratio: float,
    load_gm_siemens: float = 0.0,
    output_gm_siemens: float = 0.0,
    gamma: float = 2 / 3,
    temperature_k: float = ROOM_K,
) -> Transconductor:
    """A transconductor with local positive feedback, from its input pair's gm.

    Gm = gm × B / (1 − alpha), and its input noise density² is
    8kT × gamma × (1 − alpha)² / gm × (1 + load / gm + output / (gm × B²)). acspi16, eqs 6 to 8.
    """
    if positive_feedback == 1:
        raise InputError("a positive feedback of 1 latches. Give less.")
    overall = gm_siemens * mirror_ratio / (1 - positive_feedback)
    noisy = (gm_siemens + load_gm_siemens) * mirror_ratio**2 + output_gm_siemens
    output_a_rthz = math.sqrt(8 * BOLTZMANN_J_K * temperature_k * gamma * noisy)
    return Transconductor(overall, output_a_rthz / overall)
