"""How far a correct recording may stray from theory. docs/checks.md explains each figure."""

AMPLITUDE = 0.015
FREQUENCY = 1e-4
NOISE = 0.10

SIGMAS = 6.0
"""Chance is allowed this many standard deviations: about two false alarms in 10⁹ readings."""

DISTORTION = 10 ** (-72 / 10)
"""Harmonics and added quantisation noise, as a share of the power of a channel's tones."""

QUANTISATION = 5.0
"""A quiet input may give this many times the quantisation noise of a busy one."""
