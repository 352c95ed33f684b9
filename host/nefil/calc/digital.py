"""CIC decimators and serial links."""

import math

from nefil.calc.equation import equation
from nefil.errors import InputError


@equation
def cic_width_bits(order: int, decimation: int, input_bits: int = 1) -> int:
    """The width that a CIC filter's registers need.

    ⌈order × log2(decimation)⌉ + input bits. sigma512, eq 1. A stream of ±1 that stays at +1
    reaches one value beyond it.
    """
    return (decimation**order - 1).bit_length() + input_bits


@equation
def cic_droop_db(frequency_hz: float, rate_hz: float, order: int, decimation: int) -> float:
    """What a CIC filter takes from a tone. The rate is its input's.

    −20 × order × log |sin(π f D / rate) / (D sin(π f / rate))|, where D is the decimation.
    """
    if frequency_hz > rate_hz / 2:
        raise InputError(
            f"{frequency_hz:g} Hz is over half the rate. Give the filter's input rate."
        )
    angle = math.pi * frequency_hz / rate_hz
    return 20 * order * math.log10(decimation * math.sin(angle) / abs(math.sin(decimation * angle)))


@equation
def cic_corner_hz(rate_hz: float, order: int, decimation: int) -> float:
    """Where a CIC filter has lost half the power. The rate is its input's.

    Its droop, solved for 3.01 dB.
    """
    from scipy.optimize import brentq  # Slow to import.

    if decimation == 1:
        raise InputError("with a decimation of 1 the filter is flat. Give 2 or more.")

    def beyond_db(share: float) -> float:
        return cic_droop_db(share, decimation, order, decimation) - 10 * math.log10(2)

    return brentq(beyond_db, 1e-3, 0.9) * rate_hz / decimation


@equation
def data_reduction(decimation: int, word_bits: int, input_bits: int = 1) -> float:
    """How many times fewer bits leave a decimator than enter it.

    decimation × input bits / word bits
    """
    return decimation * input_bits / word_bits


@equation
def link_rate_bit_s(channels: int, rate_hz: float, line_bits: int, lanes: int = 1) -> float:
    """The bit rate of each lane of a serial link.

    channels × rate × line bits / lanes
    """
    return channels * rate_hz * line_bits / lanes
