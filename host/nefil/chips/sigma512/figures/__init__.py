"""sigma512 measured as its paper measured it."""

from nefil.chips.sigma512.figures.converter import cic_width, rates, resolution
from nefil.chips.sigma512.figures.electrodes import cleaning, plating, resistor
from nefil.chips.sigma512.figures.front_end import bandwidth, gain, noise, response, slow_noise
from nefil.chips.sigma512.figures.in_vivo import evoked, sawtooth
from nefil.chips.sigma512.figures.system import modules, programming, silicon

EXPERIMENTS = (
    rates,
    cic_width,
    resolution,
    gain,
    response,
    bandwidth,
    noise,
    slow_noise,
    sawtooth,
    resistor,
    cleaning,
    plating,
    programming,
    modules,
    evoked,
    silicon,
)
