"""The papers' design equations.

Every name ends in its unit. An argument is a number in that unit, or text with a unit of its own::

    nef(noise_v="4.27 uV", current_a=2.5e-6, bandwidth_hz="7.4 kHz")

Several results come as a named tuple. Bad input raises ``InputError``.
"""

from nefil.calc.amplifier import (
    amplifier_noise,
    area_for_noise,
    best_split,
    boosted_ota,
    capacitor_area_um2,
)
from nefil.calc.digital import (
    cic_corner_hz,
    cic_droop_db,
    cic_width_bits,
    data_reduction,
    link_rate_bit_s,
)
from nefil.calc.loops import offset_dacs, offset_loop, pair_offset_v, servo_gain, tracking_limit_v_s
from nefil.calc.merit import (
    dynamic_range_db,
    energy_area_fom_j_mm2,
    enob_bits,
    nef,
    pef,
    schreier_fom_db,
    walden_fom_j,
)
from nefil.calc.multiplexing import (
    chopper_impedance_ohm,
    input_attenuation,
    multiplexed_noise,
    noise_bandwidth,
    settling_bandwidth_hz,
    settling_error,
    settling_time_s,
    window_droop_db,
    window_gain,
)
from nefil.calc.noise import (
    averaging_noise,
    band_noise_v,
    bipolar_noise_v,
    electrode_noise,
    oversampled_noise_v,
    quantisation_noise_v_rthz,
    thermal_noise_v,
)

__all__ = [
    "amplifier_noise",
    "area_for_noise",
    "averaging_noise",
    "band_noise_v",
    "best_split",
    "bipolar_noise_v",
    "boosted_ota",
    "capacitor_area_um2",
    "chopper_impedance_ohm",
    "cic_corner_hz",
    "cic_droop_db",
    "cic_width_bits",
    "data_reduction",
    "dynamic_range_db",
    "electrode_noise",
    "energy_area_fom_j_mm2",
    "enob_bits",
    "input_attenuation",
    "link_rate_bit_s",
    "multiplexed_noise",
    "nef",
    "noise_bandwidth",
    "offset_dacs",
    "offset_loop",
    "oversampled_noise_v",
    "pair_offset_v",
    "pef",
    "quantisation_noise_v_rthz",
    "schreier_fom_db",
    "servo_gain",
    "settling_bandwidth_hz",
    "settling_error",
    "settling_time_s",
    "thermal_noise_v",
    "tracking_limit_v_s",
    "walden_fom_j",
    "window_droop_db",
    "window_gain",
]
