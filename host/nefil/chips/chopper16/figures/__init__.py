"""chopper16, measured as its paper did."""

from nefil.chips.chopper16.figures import loops, quality

EXPERIMENTS = (
    loops.band_split,
    loops.calibration,
    loops.band_sum,
    loops.electrode_offset,
    loops.booster,
    quality.noise,
    quality.converter,
    quality.rejection,
    quality.silicon,
)
