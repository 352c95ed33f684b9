import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nefil.errors import InputError
from nefil.units import format_channels, format_quantity, parse_channels, parse_quantity

UNITS = ["V", "Hz", "s", "A", "ohm", "F", "W", "m", "rad", "", "1/s", "V/s", "V/rtHz", "dB"]


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (3, "V", 3.0),
        ("1e3", "Hz", 1000.0),
        ("200 uV", "V", 200e-6),
        ("200uv", "V", 200e-6),
        ("200 \N{MICRO SIGN}V", "V", 200e-6),
        ("200\N{NO-BREAK SPACE}\N{GREEK SMALL LETTER MU}V", "V", 200e-6),
        (" \N{MINUS SIGN}.7\N{NARROW NO-BREAK SPACE}mV ", "V", -0.7e-3),
        ("1 KHz", "Hz", 1e3),
        ("1 khz", "Hz", 1e3),
        ("2 MHz", "Hz", 2e6),
        ("2 mHz", "Hz", 2e-3),
        ("30 kS/s", "Hz", 30e3),
        ("90 deg", "rad", math.pi / 2),
        ("90°", "rad", math.pi / 2),
        ("2 min", "s", 120.0),
        ("71 nV/rtHz", "V/rtHz", 71e-9),
        ("71 nV/√Hz", "V/rtHz", 71e-9),
        ("71 nV/sqrt(Hz)", "V/rtHz", 71e-9),
        ("1.5 M\N{OHM SIGN}", "ohm", 1.5e6),
        ("47 k\N{GREEK CAPITAL LETTER OMEGA}", "ohm", 47e3),
        ("6 mV/min", "V/s", 1e-4),
        ("10/s", "1/s", 10.0),
        ("10 Hz", "1/s", 10.0),
        ("30 /min", "1/s", 0.5),
        ("20 fF", "F", 20e-15),
        ("5 mm", "m", 5e-3),
        ("0.7 %", "", 0.007),
    ],
)
def test_a_quantity_is_read_exactly(value, unit, expected):
    assert parse_quantity(value, unit) == expected


@pytest.mark.parametrize(
    ("value", "unit", "words"),
    [
        (True, "V", "not a number"),
        ([1], "V", "not a number"),
        ("", "V", "does not start with a number"),
        ("nan", "V", "does not start with a number"),
        (math.nan, "V", "not finite"),
        ("1e99999999999999999999999 V", "V", "not finite"),
        pytest.param(10**400, "V", "too large", id="huge"),
        ("1,000 Hz", "Hz", "ambiguous"),
        ("1 000 Hz", "Hz", "ambiguous"),
        ("5 MV", "V", "for milli, write mV"),
        ("5 mhz", "Hz", "for mega, write MHz"),
        ("5 mohm", "ohm", "for mega, write Mohm"),
        ("5 kHz", "V", "is a frequency, not a voltage"),
        ("5 m", "s", "is a length, not a time"),
        ("5 uV", "V/s", "is a voltage, not a voltage slope"),
        ("5 uVpp", "V", "unknown unit 'uVpp'"),
        ("10³ Hz", "Hz", "unknown unit"),
        ("5k", "", "unknown unit 'k'"),
    ],
)
def test_a_bad_quantity_is_refused_with_its_cause_and_an_example(value, unit, words):
    with pytest.raises(InputError, match=f"{words}.*such as"):
        parse_quantity(value, unit)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (200e-6, "V", "200 uV"),
        (1000, "Hz", "1 kHz"),
        (0, "V", "0 V"),
        (5e6, "V", "5000000 V"),
        (1e-30, "A", "1e-30 A"),
        (71e-9, "V/rtHz", "71 nV/rtHz"),
        (10, "1/s", "10 /s"),
        (0.25, "", "0.25"),
    ],
)
def test_a_quantity_is_written_with_its_prefix(value, unit, text):
    assert format_quantity(value, unit) == text


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.floats(allow_nan=False, allow_infinity=False) | st.floats(0, 1e-3))
def test_every_finite_value_survives_a_round_trip(value):
    for unit in UNITS:
        assert parse_quantity(format_quantity(value, unit), unit).hex() == value.hex()


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("0-2,12", (0, 1, 2, 12)),
        ("12, 0 – 2,", (12, 0, 1, 2)),
        ("All", tuple(range(16))),
        (3, (3,)),
        ([3, 1], (3, 1)),
        (["4-5", 0], (4, 5, 0)),
    ],
)
def test_channels_keep_the_order_given(value, expected):
    assert parse_channels(value, 16) == expected


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ("0-3,2", "channel 2 is listed twice"),
        ("7-0", "Write 0-7"),
        (16, "no channel 16.*last is 15"),
        ([-1], "no channel -1"),
        ("0-999999999999999", "no channel 999999999999999"),
        ("", "empty"),
        ([], "empty"),
        (True, "not a channel"),
        (1.5, "not a channel"),
        ([[1]], "not a channel"),
        ("0:4", "not a channel"),
    ],
)
def test_bad_channels_are_refused(value, words):
    with pytest.raises(InputError, match=words):
        parse_channels(value, 16)


def test_runs_of_channels_are_written_as_ranges():
    assert format_channels([12, 0, 1, 2, 3, 7, 6]) == "12,0-3,7,6"


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.integers(0, 15), min_size=1, unique=True))
def test_channels_survive_a_round_trip(channels):
    assert parse_channels(format_channels(channels), 16) == tuple(channels)
