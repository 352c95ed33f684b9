"""From corners to the resistor DACs, and from the DACs to the filters' coefficients."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from nefil_gateware.chips.rhd2000 import spec, tables

UPPER_DACS = {
    20_000: (8, 0, 4, 0), 15_000: (11, 0, 8, 0), 10_000: (17, 0, 16, 0), 7500: (22, 0, 23, 0),
    5000: (33, 0, 37, 0), 3000: (3, 1, 13, 1), 2500: (13, 1, 25, 1), 2000: (27, 1, 44, 1),
    1500: (1, 2, 23, 2), 1000: (46, 2, 30, 3), 750: (41, 3, 36, 4), 500: (30, 5, 43, 6),
    300: (6, 9, 2, 11), 250: (42, 10, 5, 13), 200: (24, 13, 7, 16), 150: (44, 17, 8, 21),
    100: (38, 26, 5, 31),
}  # fmt: skip
"""The data sheet's registers 8 to 11, by corner in hertz."""
LOWER_DACS = {
    500: (13, 0), 300: (15, 0), 250: (17, 0), 200: (18, 0), 150: (21, 0), 100: (25, 0),
    75: (28, 0), 50: (34, 0), 30: (44, 0), 25: (48, 0), 20: (54, 0), 15: (62, 0), 10: (5, 1),
    7.5: (18, 1), 5: (40, 1), 3: (20, 2), 2.5: (42, 2), 2: (8, 3), 1.5: (9, 4), 1: (44, 6),
    0.75: (49, 9), 0.5: (35, 17), 0.3: (1, 40), 0.25: (56, 54), 0.1: (16, 64 + 60),
}  # fmt: skip
"""Its registers 12 and 13."""


def _nearest(law: Callable[..., np.ndarray], hertz: float, *sizes: int) -> list[int]:
    misses = np.abs(np.log(law(*np.indices(sizes)) / hertz))
    return [int(each) for each in np.unravel_index(misses.argmin(), sizes)]


@lru_cache(maxsize=256)
def dacs(upper_hz: float, lower_hz: float) -> tuple[int, ...]:
    """Registers 8 to 13: the data sheet's where it lists the corner, and else the nearest."""
    rh1, rh2 = (_nearest(law, upper_hz, 64, 32) for law in (tables.rh1_hz, tables.rh2_hz))
    fine, coarse, large = _nearest(tables.rl_hz, lower_hz, 128, 64, 2)
    upper = next((v for k, v in UPPER_DACS.items() if k == upper_hz), (*rh1, *rh2))
    return *upper, *LOWER_DACS.get(lower_hz, (fine, coarse + 64 * large))


def coefficients(chip: np.ndarray, rate_log: int, offchip: tuple[int, int]) -> np.ndarray:
    """From rows of the chip's registers to rows of the low-pass's two steps, the high-pass's, and
    its shift. ``offchip`` has the upper and the lower corner's logarithms."""
    logs, (first, second) = tables.logs(), tables.steps()

    def resistor(register: int, start: int, fine_bits: int, coarse_bits: int) -> np.ndarray:
        fine = chip[:, register] % (1 << fine_bits)
        coarse = chip[:, register + 1] % (1 << coarse_bits)
        half = 8 << fine_bits
        rough = half + (((coarse << fine_bits) + fine) >> coarse_bits - 3)
        found = logs[start + np.where(coarse < 8, (coarse << fine_bits) + fine, rough)]
        return np.where(chip[:, register] >> 7, offchip[register == 12], found)

    upper = resistor(8, 0, 6, 5) + resistor(10, 1024, 6, 5) + rate_log
    lower = 3 * resistor(12, 2048, 7, 7) + rate_log - tables.LOWER_OCTAVES * tables.STEPS_PER_OCTAVE
    shift = spec.SLOW_OCTAVES * (lower < 0)
    upper, lower = (
        np.minimum(each, tables.STEPS - 1)
        for each in (upper, lower + shift * tables.STEPS_PER_OCTAVE)
    )
    leak = np.where(shift, second[lower], first[lower])
    return np.column_stack([first[upper], second[upper], leak, shift])
