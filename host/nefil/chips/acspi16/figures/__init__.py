"""acspi16, measured as its paper measured it."""

from nefil.chips.acspi16.figures import amplifier, channel, converter, merit

EXPERIMENTS = (
    channel.timing,
    channel.gain,
    channel.upper_corner,
    channel.lower_corner,
    amplifier.roll_off,
    amplifier.noise,
    amplifier.distortion,
    converter.effective_bits,
    converter.linearity,
    channel.common_mode,
    merit.merit,
)
