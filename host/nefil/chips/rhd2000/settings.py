"""The settings: what the SoC's master asks of the chip, and what the chip is wired to."""

from nefil.parameters import Choice, Flag, Integer, Parameter, Quantity

UPPER_HZ, LOWER_HZ = (100.0, 20e3), (0.1, 500.0)

_FIXED = (
    Choice(
        "master",
        "Who has the SPI bus: the SoC, or whatever drives the `outside_` pins.",
        "soc",
        ("soc", "outside"),
    ),
    Quantity("sample_rate", "Scans a second, of either master.", 30e3, "Hz", (1e3, 30e3)),
    Integer("settle_scans", "Between the bring-up and time zero.", 60, (0, 30_000)),
    Flag("twos_complement", "The words' format; otherwise offset binary."),
    Flag("off_chip", "Resistors on the aux pins set the two corners, and the DACs do not."),
    Quantity("off_chip_upper", "The low-pass's corner that they give.", 7.5e3, "Hz", UPPER_HZ),
    Quantity("off_chip_lower", "The high-pass's.", 1.0, "Hz", LOWER_HZ),
    Integer("power_up", "Seed of the registers at power-up. 0 gives zeros.", 0, (0, 255)),
    Choice(
        "power_order",
        "In registers 18 to 21 the lowest channel is bit 7 (datasheet) or bit 0 (rhx).",
        "datasheet",
        ("datasheet", "rhx"),
    ),
    Quantity(
        "noise_density",
        "An amplifier's white noise, at the input. Fitted.",
        24e-9,
        "V/rtHz",
        (0.0, 300e-9),
    ),
    Quantity("flicker_corner", "Where its 1/f noise equals that.", 250.0, "Hz", (0.0, 1e5)),
    Quantity("offset", "Each amplifier's lies within so much.", 100e-6, "V", (0.0, 190e-6)),
)
_LIVE = (
    Quantity("upper_cutoff", "The third-order low-pass's corner.", 7.5e3, "Hz", UPPER_HZ),
    Quantity("lower_cutoff", "The first-order high-pass's.", 1.0, "Hz", LOWER_HZ),
    Flag("dsp", "The digital high-pass."),
    Integer("dsp_cutoff", "Its N: the corner lies near the rate / (2π × 2^N).", 12, (0, 15)),
    Flag("absolute", "Negative samples are negated."),
    Flag("fast_settle", "Holds every amplifier at its baseline."),
    Parameter("unpowered", 'Amplifiers of each chip that are off, such as "0-7", or none.', "none"),
    Choice("auxout", "The digital output.", "low", ("low", "high", "floating")),
    *(Quantity(f"aux{n}", f"The voltage on auxin{n}.", n / 2, "V", (0.0, 3.6)) for n in (1, 2, 3)),
    Quantity("supply", "What the supply sensor sees.", 3.3, "V", (0.0, 4.9)),
    Quantity("temperature", "The die's, in °C.", 37.0, "", (-40.0, 125.0)),
    Flag("impedance_check", "Sends a sine through one electrode of each chip."),
    Integer("impedance_channel", "Which.", 0, (0, 63)),
    Quantity("impedance_frequency", "In steps of the rate / 120.", 1e3, "Hz", (1.0, 7.5e3)),
    Quantity("impedance_current", "Its peak.", 3.8e-9, "A", (1e-12, 200e-9)),
)
SETTINGS = _FIXED + _LIVE
FIXED = frozenset(each.name for each in _FIXED)
