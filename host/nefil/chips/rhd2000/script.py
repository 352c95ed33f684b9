"""What the SoC's master sends besides its CONVERTs of the amplifiers."""

import numpy as np

from nefil.chip import Settings
from nefil.chips.rhd2000.bandwidth import dacs
from nefil.chips.rhd2000.zcheck import Sine
from nefil.parameters import blamed
from nefil.units import parse_channels
from nefil_gateware.chips.rhd2000 import spec

_BIASES = {
    120: (32, 40), 140: (16, 40), 175: (8, 40), 220: (8, 32), 280: (8, 26), 350: (4, 18),
    440: (3, 16), 525: (3, 7),
}  # fmt: skip
"""The data sheet's for the ADC's buffer and the multiplexer, up to so many kS/s in all."""
_TEMPERATURE_ON, _S1, _S2 = 0x04, 0x08, 0x10
SENSOR_SCANS = 60
REWRITE_SCANS = 20
"""A changed setting has reached the chip after so many."""


def convert(channel: int) -> int:
    return spec.CONVERT | channel << 8


def write(register: int, value: int) -> int:
    return spec.WRITE | register << 8 | value


def read(register: int) -> int:
    return spec.READ | register << 8


_IDLE = read(63)


def unpowered(settings: Settings, design: spec.Rhd2000) -> tuple[int, ...]:
    if str(settings["unpowered"]).strip().lower() in ("none", "", "[]"):
        return ()
    with blamed("unpowered"):
        return tuple(parse_channels(settings["unpowered"], design.chip_channels))


def output_format(settings: Settings) -> int:
    """Register 4, with a MISO that never floats."""
    flags = settings["twos_complement"] << 6 | settings["absolute"] << 5 | settings["dsp"] << 4
    return 0x80 | flags | settings["dsp_cutoff"]


def chip_registers(settings: Settings, design: spec.Rhd2000) -> list[int]:
    """0 to 21. A master writes them all, whichever chip it has."""
    total = settings["sample_rate"] * spec.SCAN_WORDS / 1e3
    buffer, multiplexer = next((v for most, v in _BIASES.items() if total <= most), (2, 4))
    zcheck = Sine.of(settings).scale << 3 | 1 if settings["impedance_check"] else 0
    corners = dacs(settings["upper_cutoff"], settings["lower_cutoff"])
    # A pin serves its resistor, or else its aux input.
    pins = [0x80 * (n % 2 != settings["off_chip"]) for n in range(len(corners))]
    powered = np.isin(np.arange(2 * spec.AMPLIFIERS), unpowered(settings, design), invert=True)
    first, second = powered.reshape(2, -1)
    return [
        0xDE | settings["fast_settle"] << 5,
        0x40 | buffer,
        multiplexer,
        _TEMPERATURE_ON | ("low", "high", "floating").index(settings["auxout"]),
        output_format(settings),
        0x40 | zcheck,
        spec.DAC_MIDDLE,
        settings["impedance_channel"],
        *(dac | pin for dac, pin in zip(corners, pins, strict=True)),
        *np.packbits(first, bitorder="little").tolist(),
        *np.packbits(
            second, bitorder="little" if settings["power_order"] == "rhx" else "big"
        ).tolist(),
    ]


def _setup(values: list[int], design: spec.Rhd2000) -> list[int]:
    """The data sheet's start-up. The reads fill the 100 µs before CALIBRATE."""
    words = [_IDLE] * spec.PIPELINE_WORDS + [write(*each) for each in enumerate(values)]
    words += [read(register) for register in (*design.rom, *range(design.writable_registers))]
    calibration = [spec.CALIBRATE] + [_IDLE] * spec.CALIBRATION_WORDS
    return words + [_IDLE] * (spec.SETUP_WORDS - len(words) - len(calibration)) + calibration


def _sensors(register_3: int) -> list[int]:
    """The aux inputs at a quarter of the rate, and between them the temperature and the supply."""
    aux1, aux2, aux3, supply, temperature = map(convert, spec.SENSORS.values())
    one, both, two, neither = (write(3, register_3 | s) for s in (_S1, _S1 | _S2, _S2, 0))
    between = [one, both, temperature, two, temperature, neither, supply]
    between += [neither] * (SENSOR_SCANS // 4 - len(between))
    return [word for each in between for word in (aux1, aux2, aux3, each)]


def commands(settings: Settings, design: spec.Rhd2000, zero_frame: int) -> np.ndarray:
    """The set-up, and then each scan's three: a sensor, a register, and the impedance DAC."""
    values = chip_registers(settings, design)
    rewrites = [write(*each) for each in enumerate(values) if each[0] not in (3, 6)]
    codes = Sine.of(settings).codes() if settings["impedance_check"] else [spec.DAC_MIDDLE]
    columns = (_sensors(values[3]), rewrites, write(6, 0) | np.roll(codes, zero_frame))
    loop = np.column_stack([np.resize(each, spec.LOOP_SCANS) for each in columns])
    return np.r_[_setup(values, design), loop.ravel()]
