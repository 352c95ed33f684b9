"""Noise of amplifiers, electrodes and converters, and what averaging leaves of it."""

import cmath
import math
from typing import NamedTuple

from nefil.calc.equation import equation
from nefil.calc.inputs import BOLTZMANN_J_K, ROOM_K
from nefil.errors import InputError


@equation
def band_noise_v(
    density_v_rthz: float,
    high_hz: float,
    low_hz: float = 0.0,
    flicker_corner_hz: float = 0.0,
    pole_hz: float | None = None,
) -> float:
    """The rms of white and 1/f noise in a band, behind at most one pole.

    √∫ density² × (1 + corner / f) / (1 + (f / pole)²) df
    """
    if low_hz >= high_hz:
        raise InputError(f"the band runs from {low_hz:g} to {high_hz:g} Hz. Give low under high.")
    if flicker_corner_hz and not low_hz:
        raise InputError("1/f noise has no finite sum from 0 Hz. Give the band's lower end.")

    def integral_hz(hertz: float) -> float:
        white = pole_hz * math.atan(hertz / pole_hz) if pole_hz else hertz
        bent = hertz / math.hypot(1, hertz / pole_hz) if pole_hz else hertz
        return white + (flicker_corner_hz and flicker_corner_hz * math.log(bent))

    return density_v_rthz * math.sqrt(integral_hz(high_hz) - integral_hz(low_hz))


@equation
def thermal_noise_v(
    resistance_ohm: float, bandwidth_hz: float, temperature_k: float = ROOM_K
) -> float:
    """A resistance's rms noise.

    √(4kT × resistance × bandwidth)
    """
    return math.sqrt(4 * BOLTZMANN_J_K * temperature_k * resistance_ohm * bandwidth_hz)


class Electrode(NamedTuple):
    impedance_ohm: float
    phase_deg: float
    density_v_rthz: float


@equation
def electrode_noise(
    frequency_hz: float,
    resistance_ohm: float,
    capacitance_f: float,
    alpha: float = 1.0,
    parallel_ohm: float | None = None,
    temperature_k: float = ROOM_K,
) -> Electrode:
    """A Randles electrode's impedance and thermal noise.

    Z = resistance + 1 / (1 / parallel + capacitance × (jω)^alpha); density = √(4kT × Re Z).
    With alpha under 1, the capacitance is the element's Y0. rapidmux32, eqs 9 and 10.
    """
    interface = capacitance_f * (1j * math.tau * frequency_hz) ** alpha
    impedance = resistance_ohm + 1 / (interface + (1 / parallel_ohm if parallel_ohm else 0))
    density = thermal_noise_v(impedance.real, 1, temperature_k)
    return Electrode(abs(impedance), math.degrees(cmath.phase(impedance)), density)


@equation
def quantisation_noise_v_rthz(step_v: float, rate_hz: float) -> float:
    """The density of a converter's rounding noise.

    step / √(6 × rate)
    """
    return step_v / math.sqrt(6 * rate_hz)


@equation
def oversampled_noise_v(
    density_v_rthz: float, bandwidth_hz: float, oversampling: float, dac_ratio: float = 0.0
) -> float:
    """What decimation leaves of the noise folded from an amplifier's noise bandwidth.

    density × (1 + DAC ratio) × √(bandwidth / oversampling). autorange32, eq 9.
    """
    return density_v_rthz * (1 + dac_ratio) * math.sqrt(bandwidth_hz / oversampling)


@equation
def bipolar_noise_v(noise_v: float, position: int) -> float:
    """The noise of a channel that is decoded as a sum of differences.

    noise × √position. autorange32, eq 16, whose terms are decimated already: its 1/OSR is left out.
    """
    return noise_v * math.sqrt(position)


class Averaging(NamedTuple):
    """Each is the rms noise left, as a share of one sample's."""

    all_kept: float
    if_discarded: float
    if_replaced: float


@equation
def averaging_noise(samples: int, replaced: int = 0) -> Averaging:
    """The noise left in a mean of n samples, of which a settling checker refuses r.

    chopper16's paper gives 1 / √(n − r), which is for discarding them. Its checker puts the last
    sample in their place, which leaves √(n − r − 1 + (r + 1)²) / n.
    """
    if replaced >= samples:
        raise InputError(f"the last sample is always kept. Give replaced under {samples}.")
    kept = samples - replaced
    return Averaging(samples**-0.5, kept**-0.5, math.sqrt(kept - 1 + (replaced + 1) ** 2) / samples)
