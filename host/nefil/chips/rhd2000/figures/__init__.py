"""The RHD2000 chips, measured against their data sheets."""

from nefil.chips.rhd2000.figures import amplifier, auxiliary, filters

EXPERIMENTS = (
    amplifier.sampling,
    filters.upper_corners,
    filters.roll_off,
    filters.lower_corners,
    filters.dsp_corners,
    amplifier.noise,
    amplifier.distortion,
    amplifier.rejection,
    auxiliary.sensors,
    auxiliary.check_currents,
    auxiliary.electrodes,
)
