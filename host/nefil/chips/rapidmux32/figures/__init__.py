"""rapidmux32, measured as its paper measured it."""

from nefil.chips.rapidmux32.figures import chain, converter, noise, offsets, sorting

EXPERIMENTS = (
    noise.noise_bandwidth,
    noise.noise_against_ratio,
    noise.noise,
    noise.electrode_noise,
    chain.gain,
    chain.crosstalk,
    chain.distortion,
    chain.common_mode,
    offsets.offsets,
    converter.sndr,
    converter.linearity,
    sorting.sorting,
    chain.silicon,
)
