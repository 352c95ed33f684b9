"""Figures of merit."""

import math

from nefil.calc.equation import equation
from nefil.calc.inputs import BOLTZMANN_J_K, ELECTRON_C, ROOM_K


@equation
def nef(
    noise_v: float, current_a: float, bandwidth_hz: float, temperature_k: float = ROOM_K
) -> float:
    """The noise efficiency factor.

    noise × √(2 × current / (π × kT/q × 4kT × bandwidth))
    """
    kt = BOLTZMANN_J_K * temperature_k
    return noise_v * math.sqrt(2 * current_a / (math.pi * kt / ELECTRON_C * 4 * kt * bandwidth_hz))


@equation
def pef(nef: float, supply_v: float) -> float:
    """The power efficiency factor.

    NEF² × supply
    """
    return nef**2 * supply_v


@equation
def enob_bits(sndr_db: float) -> float:
    """The effective number of bits.

    (SNDR − 1.76 dB) / 6.02 dB
    """
    return (sndr_db - 10 * math.log10(1.5)) / (10 * math.log10(4))


@equation
def dynamic_range_db(peak_v: float, noise_v: float) -> float:
    """The largest sine over the noise.

    20 log(peak / √2 / noise)
    """
    return 20 * math.log10(peak_v / math.sqrt(2) / noise_v)


@equation
def walden_fom_j(power_w: float, rate_hz: float, enob_bits: float) -> float:
    """Energy to a conversion step, of a converter or a whole channel.

    power / (rate × 2^ENOB)
    """
    return power_w / (rate_hz * 2**enob_bits)


@equation
def schreier_fom_db(power_w: float, bandwidth_hz: float, sndr_db: float) -> float:
    """The figure of merit of a converter that noise limits.

    SNDR + 10 log(bandwidth / power)
    """
    return sndr_db + 10 * math.log10(bandwidth_hz / power_w)


@equation
def energy_area_fom_j_mm2(fom_j: float, area_mm2: float) -> float:
    """A channel's energy to a conversion step, times its area.

    FoM × area
    """
    return fom_j * area_mm2
